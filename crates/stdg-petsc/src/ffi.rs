//! The generated bindings.
#![allow(warnings, clippy::all, clippy::undocumented_unsafe_blocks, reason = "generated")]

use mpi::ffi::MPI_Comm;
include!(concat!(env!("OUT_DIR"), "/bindings.rs"));
