//! Tests that run the real binary in a scratch folder. One module a command or a property.

mod addition;
mod bad_input;
mod bands;
mod clocks;
mod conventions;
mod crossval;
mod degenerate;
mod dimension;
mod directions;
mod dropping;
mod em_commands;
mod features;
mod filter;
mod golden;
mod inspect;
mod linear;
mod modes;
mod overlap;
mod preprocess;
mod real_data;
mod reference;
mod report;
mod stored;
mod summarize;
mod support;
mod transfer;
