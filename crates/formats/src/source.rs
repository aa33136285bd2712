//! The files of other programs, each as a list of named items that are loaded on demand.

pub use crate::contents::{Contents, Data, Item, Matrix, Options, Role, Stored, Values};
pub use crate::registry::list;
