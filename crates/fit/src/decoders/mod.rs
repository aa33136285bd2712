//! Each built-in decoder behind the common trait.

pub mod adaptive;
pub mod auto;
pub mod em;
pub mod kernel;
pub mod multiscale;
pub mod stacked;
pub mod wiener;
