//! Tests that run the real binary in a scratch folder. One module a command or a property.

mod crossval;
mod degenerate;
mod filter;
mod golden;
mod real_data;
mod reference;
mod stored;
mod support;
