//! Locks would refuse a file that another process has open, and many cluster file systems have
//! none.

use hdf5::plist::FileAccessBuilder;

/// An HDF5 before 1.10.7 has no such setting. There `HDF5_USE_FILE_LOCKING=FALSE` does the same.
pub(super) fn without_locks(access: &mut FileAccessBuilder) -> &mut FileAccessBuilder {
    #[cfg(has_file_locking)]
    access.file_locking(false);
    access
}
