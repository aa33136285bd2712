//! Notes that fitting and decoding share, so that each is said once.

/// The note on features that lack some samples. Fitting and decoding share it, so that it is said
/// once.
pub const MISSING_FEATURES: &str =
    "where these features are missing, the others of the sample were used";

/// The note on updates that were iterated, which EM shares.
pub const JUMPY_UNITS: &str = "updates that would have moved the log rate of these units by more \
    than 5 were iterated to the posterior mode";

/// The note on inputs that lack some steps. Fitting and decoding share it, so that it is said once.
pub const MEAN_FOR_MISSING: &str = "where these channels are missing, their training mean was used";
