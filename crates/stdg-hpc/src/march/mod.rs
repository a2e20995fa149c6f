//! The march through time, one window of slabs after another.
//!
//! Every method is collective, and every error is the same on all ranks.

mod choice;
mod losses;
mod memory;
mod method;
mod observe;
mod relaxation;
mod restart;
mod solve;
mod state;
mod systems;
mod values;
mod waves;

pub(crate) use choice::{slabs, solves_for_waves};
pub(crate) use losses::settle_losses;
pub(crate) use memory::{need, reached_share};
pub(crate) use state::March;
