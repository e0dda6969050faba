//! Who may read files with secrets. This and `disk` are all the code that depends on the operating system.

pub(super) use self::system::{create_private_dir, for_file, is_exposed, make_private};

#[cfg(unix)]
mod system {
    use std::fs::{DirBuilder, File, OpenOptions, Permissions};
    use std::io;
    use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt, PermissionsExt};
    use std::path::Path;

    pub(in crate::net) fn for_file(is_private: bool) -> OpenOptions {
        OpenOptions::new().mode(if is_private { 0o600 } else { 0o644 }).clone()
    }

    pub(in crate::net) fn make_private(file: &File) -> io::Result<()> {
        file.set_permissions(Permissions::from_mode(0o600))
    }

    pub(in crate::net) fn create_private_dir(dir: &Path) -> io::Result<()> {
        DirBuilder::new().mode(0o700).recursive(true).create(dir)
    }

    pub(in crate::net) fn is_exposed(path: &Path) -> bool {
        path.metadata().is_ok_and(|file| file.is_file() && file.permissions().mode() & 0o044 != 0)
    }
}

/// A file takes the permissions of its directory. Tests build this too, so that it is linted on Unix.
#[cfg(any(not(unix), test))]
#[cfg_attr(unix, allow(dead_code))]
mod inherited {
    use std::fs::{self, File, OpenOptions};
    use std::io;
    use std::path::Path;

    pub(in crate::net) fn for_file(_: bool) -> OpenOptions {
        OpenOptions::new()
    }

    pub(in crate::net) fn make_private(_: &File) -> io::Result<()> {
        Ok(())
    }

    pub(in crate::net) fn create_private_dir(dir: &Path) -> io::Result<()> {
        fs::create_dir_all(dir)
    }

    pub(in crate::net) fn is_exposed(_: &Path) -> bool {
        false
    }
}

#[cfg(not(unix))]
use self::inherited as system;

#[cfg(test)]
mod tests {
    use std::path::Path;

    /// No Windows toolchain is assumed. But if no other file has code for one system alone, none has
    /// a field or an import that is unused on another.
    #[test]
    fn no_other_file_of_the_runtime_is_compiled_by_system() {
        let mut paths = vec![Path::new(env!("CARGO_MANIFEST_DIR")).join("src/net")];
        while let Some(path) = paths.pop() {
            if path.ends_with("permissions.rs") || path.ends_with("disk") || path.ends_with("power_tests.rs") {
                continue;
            } else if path.is_dir() {
                paths.extend(path.read_dir().unwrap().map(|entry| entry.unwrap().path()));
            } else {
                let code = std::fs::read_to_string(&path).unwrap();
                let is_by_system = |line: &str| line.contains("#[cfg") && !line.contains("(test)");
                assert!(!code.lines().any(is_by_system) && !code.contains("std::os::"), "{}", path.display());
            }
        }
    }
}
