//! A path that stays, as a link to a pseudo-terminal whose own name changes at every start.

use std::fs;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::ErrorKind;
use std::os::linux::net::SocketAddrExt;
use std::os::unix::fs::{MetadataExt, symlink};
use std::os::unix::net::{SocketAddr, UnixDatagram};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use rustix::fs::{AtFlags, CWD, Timespec, Timestamps, utimensat};

use crate::log;

/// The nanoseconds of a link's time, by which a later run tells ours from those of other programs.
const MARK: i64 = 461_125_700;

/// Dropping it removes the link.
pub struct Link {
    path: PathBuf,
    target: PathBuf,
    /// A socket that is named after the path. Unlike a lock file, it goes with a program that is killed.
    _claim: UnixDatagram,
}

impl Link {
    /// The one name that `path` has, however it is spelled. The link itself is not followed.
    pub fn resolve(path: &Path) -> Result<PathBuf> {
        let path = std::path::absolute(path)?;
        let (folder, name) = path.parent().zip(path.file_name()).context("it names no file")?;
        let real = folder.canonicalize().with_context(|| format!("folder {}", folder.display()))?;
        Ok(real.join(name))
    }

    /// Makes `path` a link to `target`, in the place of nothing but a stale one.
    pub fn create(path: &Path, target: &Path) -> Result<Self> {
        let path = Self::resolve(path)?;
        let mut hasher = DefaultHasher::new();
        path.hash(&mut hasher);
        let name = SocketAddr::from_abstract_name(format!("fnbus link {:x}", hasher.finish()))?;
        let claim = match UnixDatagram::bind_addr(&name) {
            Err(error) if error.kind() == ErrorKind::AddrInUse => {
                bail!("another fnbus is using it; stop that one, or name another path")
            }
            claim => claim?,
        };
        if let Ok(link) = path.symlink_metadata() {
            let left_alone = "it is left as it is; name another path";
            ensure!(link.is_symlink(), "there is a file of that name, and {left_alone}");
            let old = fs::read_link(&path)?;
            let is_stale = old == target || is_stale(&path, &link);
            ensure!(is_stale, "it leads to {}, which is there, and {left_alone}", old.display());
            fs::remove_file(&path)?;
            log::note(format_args!("{} led to {}, which is gone", path.display(), old.display()));
        }
        symlink(target, &path)?;
        let now = Timespec { tv_sec: path.symlink_metadata()?.mtime(), tv_nsec: MARK };
        let times = Timestamps { last_access: now, last_modification: now };
        // Without the mark, a stale link is at worst refused.
        _ = utimensat(CWD, &path, &times, AtFlags::SYMLINK_NOFOLLOW);
        Ok(Self { path, target: target.into(), _claim: claim })
    }
}

/// Whether what the link was made for is gone. A pseudo-terminal's name is soon given to another.
fn is_stale(path: &Path, link: &fs::Metadata) -> bool {
    match path.metadata() {
        Ok(target) => {
            link.mtime_nsec() == MARK
                && (target.ctime(), target.ctime_nsec()) > (link.ctime(), link.ctime_nsec())
        }
        Err(error) => error.kind() == ErrorKind::NotFound,
    }
}

impl Drop for Link {
    fn drop(&mut self) {
        // Somebody may have put something of their own in its place.
        if fs::read_link(&self.path).is_ok_and(|target| target == self.target) {
            _ = fs::remove_file(&self.path);
        }
    }
}
