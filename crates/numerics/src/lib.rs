//! Vector kernels, small matrices, linear algebra and statistics. Nothing here knows neuroscience.

pub mod linalg;
pub mod nested;
pub mod quadrature;
pub mod random;
pub mod significance;
pub mod simd;
pub mod small;
pub mod stats;
pub mod vector;
