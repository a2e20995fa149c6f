//! Huge pages for long vectors. Most systems give them only on request, and without them the first touch of a
//! gigabyte takes about a second.

use std::alloc::{GlobalAlloc, Layout, System};

/// From this size on, the last, partly used huge page of a vector adds little to it.
const LONG: usize = 32 << 20;
/// A multiple of every system's page.
const HUGE_PAGE: usize = 2 << 20;

/// Asks for huge pages if the allocation at `memory` is long. A refusal does no harm.
pub(crate) fn advise(memory: *mut u8, size: usize) -> *mut u8 {
    #[cfg(target_os = "linux")]
    if size >= LONG && !memory.is_null() {
        let skipped = memory.align_offset(HUGE_PAGE);
        // SAFETY: the range lies within the allocation, and this advice changes none of its contents.
        unsafe {
            libc::madvise(memory.add(skipped).cast(), (size - skipped) / HUGE_PAGE * HUGE_PAGE, libc::MADV_HUGEPAGE)
        };
    }
    memory
}

/// The system's allocator, with the huge pages that PETSc's vectors get too.
pub struct HugePages;

// SAFETY: every call goes to the system's allocator as it came.
unsafe impl GlobalAlloc for HugePages {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promises are those that the system needs.
        advise(unsafe { System.alloc(layout) }, layout.size())
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as above, and the zeros go into the new allocation.
        unsafe {
            if layout.size() < LONG || layout.align() <= align_of::<libc::max_align_t>() {
                return advise(System.alloc_zeroed(layout), layout.size());
            }
            // The system would write the zeros of an aligned vector before it could be advised.
            let memory = self.alloc(layout);
            if !memory.is_null() {
                memory.write_bytes(0, layout.size());
            }
            memory
        }
    }

    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: as above.
        advise(unsafe { System.realloc(memory, layout, size) }, size)
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        // SAFETY: as above.
        unsafe { System.dealloc(memory, layout) }
    }
}
