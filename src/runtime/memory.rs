//! How much memory this process can count on.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

const LARGEST_DEFAULT: u64 = 4 << 30;

/// The smaller of 4 GiB and half the memory available.
pub(crate) fn default_heap_limit() -> usize {
    static LIMIT: LazyLock<u64> = LazyLock::new(|| match installed_memory() {
        Some(bytes) => LARGEST_DEFAULT.min(bytes / 2),
        None => default_under(Path::new("/")),
    });
    usize::try_from(*LIMIT).unwrap_or(usize::MAX / 4)
}

#[cfg(any(target_os = "macos", windows))]
fn installed_memory() -> Option<u64> {
    use sysinfo::{MemoryRefreshKind, System};
    let mut system = System::new();
    system.refresh_memory_specifics(MemoryRefreshKind::nothing().with_ram());
    Some(system.total_memory()).filter(|&bytes| bytes > 0)
}

/// Linux has better figures, in files.
#[cfg(not(any(target_os = "macos", windows)))]
fn installed_memory() -> Option<u64> {
    None
}

fn default_under(root: &Path) -> u64 {
    // A mount point that is not UTF-8 must not hide the others.
    let read = |path: &str| {
        String::from_utf8_lossy(&fs::read(root.join(path)).unwrap_or_default()).into_owned()
    };
    let free = number_after("MemAvailable:", &read("proc/meminfo")).map(|kib| kib << 10);
    // Vectors grow by doubling, which takes twice the address space that it takes memory.
    let limits = read("proc/self/limits");
    let mappable = ["Max address space", "Max data size"].map(|name| number_after(name, &limits));
    let mappable = mappable.into_iter().flatten().map(|bytes| bytes / 3);
    let available =
        control_group_limits(root, &read("proc/self/cgroup"), &read("proc/self/mountinfo"))
            .into_iter();
    available.chain(free).chain(mappable).map(|bytes| bytes / 2).fold(LARGEST_DEFAULT, u64::min)
}

/// The limits of the process's control groups and of all their ancestors, in either version.
fn control_group_limits(root: &Path, memberships: &str, mounts: &str) -> Vec<u64> {
    let has_memory = |controllers: &str| controllers.split(',').any(|it| it == "memory");
    let mut limits = Vec::new();
    for membership in memberships.lines() {
        let [_, controllers, group] = membership.splitn(3, ':').collect::<Vec<_>>()[..] else {
            continue;
        };
        for mount in mounts.lines().filter_map(Mount::parse) {
            let files: &[_] = match mount.file_system {
                // Past `memory.high` a process is not killed, but is slowed almost to a halt.
                "cgroup2" if controllers.is_empty() => &["memory.max", "memory.high"],
                "cgroup" if has_memory(controllers) && has_memory(mount.options) => {
                    &["memory.limit_in_bytes"]
                }
                _ => continue,
            };
            // A container may see only its own part of the hierarchy.
            let Ok(group) = Path::new(group).strip_prefix(unescape(mount.subtree)) else {
                continue;
            };
            let top = root.join(unescape(mount.point.trim_start_matches('/')));
            for group in group.ancestors() {
                let read = |file| fs::read_to_string(top.join(group).join(file)).ok();
                limits.extend(files.iter().filter_map(|file| number_after("", &read(file)?)));
            }
        }
    }
    limits
}

/// A line of `/proc/self/mountinfo`.
struct Mount<'l> {
    /// The folder of the file system that appears at `point`.
    subtree: &'l str,
    point: &'l str,
    file_system: &'l str,
    options: &'l str,
}

impl<'l> Mount<'l> {
    fn parse(line: &'l str) -> Option<Self> {
        let (mount, file_system) = line.split_once(" - ")?;
        let (mut mount, mut rest) = (mount.split(' '), file_system.split(' '));
        Some(Self {
            subtree: mount.nth(3)?,
            point: mount.next()?,
            file_system: rest.next()?,
            options: rest.nth(1)?,
        })
    }
}

/// The kernel writes these four characters of a path in octal.
fn unescape(path: &str) -> PathBuf {
    let escapes = [(r"\040", " "), (r"\011", "\t"), (r"\012", "\n"), (r"\134", "\\")];
    escapes.iter().fold(path.to_owned(), |path, (code, it)| path.replace(code, it)).into()
}

fn number_after(label: &str, text: &str) -> Option<u64> {
    text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn default_with(files: &[(&str, &str)]) -> u64 {
        let root = tempfile::tempdir().unwrap();
        for (path, text) in files {
            let path = root.path().join(path);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, text).unwrap();
        }
        default_under(root.path())
    }

    #[test]
    fn the_default_is_half_the_tightest_limit() {
        assert_eq!(default_with(&[]), 4 << 30);
        assert_eq!(default_with(&[("proc/meminfo", "MemAvailable:  2048 kB\n")]), 1 << 20);
        let nested = [
            ("proc/self/cgroup", "0::/pod/app\n"),
            ("proc/self/mountinfo", "30 23 0:26 / /sys/fs/cgroup rw shared:4 - cgroup2 none rw\n"),
            ("sys/fs/cgroup/pod/app/memory.max", "max\n"),
            ("sys/fs/cgroup/pod/memory.max", "1000000\n"),
        ];
        assert_eq!(default_with(&nested), 500_000);
        let throttled = [("sys/fs/cgroup/pod/app/memory.high", "600000\n")];
        assert_eq!(default_with(&[&nested[..], &throttled].concat()), 300_000);
        let old_container = [
            ("proc/self/cgroup", "4:memory:/box\n"),
            ("proc/self/mountinfo", "9 8 0:7 /box /sys/fs/cgroup/memory ro - cgroup x rw,memory\n"),
            ("sys/fs/cgroup/memory/memory.limit_in_bytes", "800\n"),
        ];
        assert_eq!(default_with(&old_container), 400);
        let mounts = "1 0 8:1 / / rw - ext4 /dev/sda rw\n\
            2 1 0:2 /other /others rw - cgroup2 none rw\n\
            3 1 0:2 /pod /my\\040groups rw - cgroup2 none rw\n";
        let mounted_elsewhere = [
            ("proc/self/cgroup", "0::/pod/app\n"),
            ("proc/self/mountinfo", mounts),
            ("others/memory.max", "2\n"),
            ("my groups/app/memory.max", "600\n"),
        ];
        assert_eq!(default_with(&mounted_elsewhere), 300);
        let ulimit = "Max data size  unlimited  unlimited\nMax address space  6000  6000  bytes\n";
        assert_eq!(default_with(&[("proc/self/limits", ulimit)]), 1000);
    }
}
