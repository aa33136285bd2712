//! `.npy` files as NumPy wrote them, and damaged copies.

use ndarray::Array2;

use crate::corruption::survives_damage;
use crate::import_matlab::{assert_matrix, contents};
use crate::support::{Scratch, project_file};

#[test]
fn every_type_order_and_version_gives_the_same_matrix() {
    let expected = Array2::from_shape_fn((4, 3), |(row, column)| (3 * row + column) as f64 - 2.0);
    for file in ["rows.npy", "columns.npy", "half.npy"] {
        assert_matrix(&contents(&project_file("tests/formats").join(file)), "array", &expected);
    }
}

#[test]
fn pickles_archives_and_short_files_are_refused() {
    let scratch = Scratch::new();
    scratch.copy(project_file("tests/formats/pickled.npy"));
    scratch.fails("inspect pickled.npy", 1, &["pickled.npy", "pickled Python objects"]);
    scratch.write("arrays.npz", b"PK\x03\x04\x2d\0\0\0");
    scratch.fails("inspect arrays.npz", 1, &["cut short"]);
    let whole = std::fs::read(project_file("tests/formats/rows.npy")).unwrap();
    scratch.write("short.npy", &whole[..whole.len() - 1]);
    scratch.fails("inspect short.npy", 1, &["cut short", "[4, 3]"]);
}

#[test]
fn damaged_files_are_read_or_refused() {
    let scratch = Scratch::new();
    scratch.copy(project_file("tests/formats/columns.npy"));
    survives_damage(
        &scratch,
        "columns.npy",
        "import --behavior columns.npy --behavior-rate 10 -o out.h5",
        80,
    );
}
