/* One core's peak: prints fused multiply-adds a second on doubles, and bytes a second in a triad from memory.
 *
 *   cc -O3 -march=native -ffp-contract=fast machine.c -o machine
 */
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#ifdef __AVX512F__
enum { LANES = 8 };
#else
enum { LANES = 4 };
#endif
typedef double lanes __attribute__((vector_size(8 * LANES)));
enum { CHAINS = 12, ROUNDS = 20000000, LENGTH = 1 << 24, REPEATS = 20 };

static volatile double sink;

static double now(void) { return (double)clock() / CLOCKS_PER_SEC; }

static double arithmetic(void) {
  lanes sums[CHAINS];
  for (int i = 0; i < CHAINS; i++) sums[i] = (lanes){0} + sink + i;
  double start = now();
  for (long round = 0; round < ROUNDS; round++)
#pragma GCC unroll 12
    for (int i = 0; i < CHAINS; i++) sums[i] = sums[i] * 0.5 + 1;
  for (int i = 0; i < CHAINS; i++)
    for (int lane = 0; lane < LANES; lane++) sink = sums[i][lane];
  return (double)ROUNDS * CHAINS * LANES / (now() - start);
}

static double bandwidth(double *a, const double *b, const double *c) {
  double start = now();
  for (long i = 0; i < LENGTH; i++) a[i] = b[i] + 0.5 * c[i];
  sink = a[rand() % LENGTH];
  return 24.0 * LENGTH / (now() - start);
}

int main(void) {
  double *a = malloc(3L * LENGTH * sizeof *a), best[2] = {0};
  if (!a) return 1;
  for (long i = 0; i < 3L * LENGTH; i++) a[i] = i;
  for (int repeat = 0; repeat < REPEATS; repeat++) {
    double rates[2] = {arithmetic(), bandwidth(a, a + LENGTH, a + 2L * LENGTH)};
    for (int i = 0; i < 2; i++) best[i] = rates[i] > best[i] ? rates[i] : best[i];
  }
  printf("%g %g\n", best[0], best[1]);
}
