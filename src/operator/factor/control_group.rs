//! How much more memory Linux's control groups, of version 1 or 2, allow this process.

use std::fs::read_to_string;
use std::path::{Component, Path, PathBuf};

/// The names that one version of control groups uses.
struct Version {
    /// As `/proc/self/cgroup` lists it. Version 2 has one hierarchy, and lists none.
    controller: &'static str,
    file_system: &'static str,
    usual_mount_point: &'static str,
    limit: &'static str,
    usage: &'static str,
    /// The entries of `memory.stat` that the kernel frees before it kills, descendants' shares included.
    reclaimable: &'static [&'static str],
}

const VERSIONS: [Version; 2] = [
    Version {
        controller: "memory",
        file_system: "cgroup",
        usual_mount_point: "/sys/fs/cgroup/memory",
        limit: "memory.limit_in_bytes",
        usage: "memory.usage_in_bytes",
        reclaimable: &["total_active_file", "total_inactive_file"],
    },
    Version {
        controller: "",
        file_system: "cgroup2",
        usual_mount_point: "/sys/fs/cgroup",
        limit: "memory.max",
        usage: "memory.current",
        reclaimable: &["active_file", "inactive_file", "slab_reclaimable"],
    },
];

/// The least room, in bytes, that the process's group or any ancestor has left; infinite if none has
/// a limit. `root` is the folder that holds `proc` and `sys`.
pub(super) fn room(root: &Path) -> f64 {
    let read = |path| read_to_string(root.join(path)).unwrap_or_default();
    let (memberships, mounts) = (read("proc/self/cgroup"), read("proc/self/mountinfo"));
    let mut least = f64::INFINITY;
    for version in &VERSIONS {
        let group = version.group(&memberships).unwrap_or(Path::new("/"));
        for (top, mount_point) in version.mounts(&mounts) {
            // A group outside the mounted part, or outside the process's namespace, is not below the mount's top.
            let below = group.strip_prefix(top).ok();
            let below = below.filter(|path| path.components().all(|part| part != Component::ParentDir));
            let mount_point = root.join(mount_point.strip_prefix("/").unwrap_or(&mount_point));
            let folders = below.into_iter().flat_map(Path::ancestors).map(|path| mount_point.join(path));
            least = folders.filter_map(|folder| version.room_in(&folder)).fold(least, f64::min);
        }
    }
    least
}

/// The number after `name` in a file of such lines.
pub(super) fn entry(report: &str, name: &str) -> Option<f64> {
    let mut lines = report.lines().map(str::split_whitespace);
    lines.find_map(|mut words| (words.next()? == name).then(|| words.next()?.parse().ok())?)
}

impl Version {
    fn is_among(&self, controllers: &str) -> bool {
        controllers.split(',').any(|name| name == self.controller)
    }

    /// From lines of the form `number:controllers:path`.
    fn group<'a>(&self, memberships: &'a str) -> Option<&'a Path> {
        let mut groups = memberships.lines().filter_map(|line| line.split_once(':')?.1.split_once(':'));
        groups.find(|(controllers, _)| self.is_among(controllers)).map(|(_, path)| Path::new(path))
    }

    /// The group at the top of each mount, which in a container need not be the root, and its folder.
    fn mounts(&self, table: &str) -> Vec<(PathBuf, PathBuf)> {
        let unescape = |field: &str| PathBuf::from(field.replace(r"\040", " ").replace(r"\134", r"\"));
        let mount = |line: &str| {
            // `id parent device top folder ... - type source options`
            let (place, kind) = line.split_once(" - ")?;
            let (mut place, mut kind) = (place.split(' '), kind.split(' '));
            let matches =
                kind.next()? == self.file_system && (self.controller.is_empty() || self.is_among(kind.nth(1)?));
            matches.then(|| Some((unescape(place.nth(3)?), unescape(place.next()?))))?
        };
        let mounts: Vec<_> = table.lines().filter_map(mount).collect();
        if mounts.is_empty() { vec![("/".into(), self.usual_mount_point.into())] } else { mounts }
    }

    /// `None` if the group has no limit, which version 2 writes as `max`.
    fn room_in(&self, folder: &Path) -> Option<f64> {
        let read = |name| read_to_string(folder.join(name)).unwrap_or_default();
        let number = |name| read(name).trim().parse::<f64>().ok();
        let limit = number(self.limit)?;
        let statistics = read("memory.stat");
        let reclaimable: f64 = self.reclaimable.iter().filter_map(|name| entry(&statistics, name)).sum();
        Some((limit - (number(self.usage).unwrap_or(0.0) - reclaimable).max(0.0)).max(0.0))
    }
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    /// The room on a system that has just these files.
    fn room_with(files: &[(&str, &str)]) -> f64 {
        let name = format!("trs-control-groups-{}-{:?}", std::process::id(), std::thread::current().id());
        let root = std::env::temp_dir().join(name);
        for (path, contents) in files {
            std::fs::create_dir_all(root.join(path).parent().unwrap()).unwrap();
            std::fs::write(root.join(path), contents).unwrap();
        }
        let room = room(&root);
        std::fs::remove_dir_all(root).unwrap();
        room
    }

    #[test]
    fn the_tightest_of_the_group_and_its_ancestors_counts() {
        let with_own_limit = |limit| {
            room_with(&[
                ("proc/self/cgroup", "0::/jobs/job:7/step\n"),
                ("proc/self/mountinfo", "30 24 0:26 / /sys/fs/cgroup rw shared:4 - cgroup2 cgroup2 rw,nsdelegate\n"),
                ("sys/fs/cgroup/jobs/memory.max", "9000\n"),
                ("sys/fs/cgroup/jobs/memory.current", "8500\n"),
                ("sys/fs/cgroup/jobs/memory.stat", "file 900\nshmem 600\ninactive_file 200\nactive_file 100\n"),
                ("sys/fs/cgroup/jobs/job:7/memory.max", "5000\n"),
                ("sys/fs/cgroup/jobs/job:7/memory.current", "1000\n"),
                ("sys/fs/cgroup/jobs/job:7/step/memory.max", limit),
                ("sys/fs/cgroup/jobs/job:7/step/memory.current", "400\n"),
                ("sys/fs/cgroup/jobs/other/memory.max", "1\n"),
            ])
        };
        assert_eq!(["max\n", "1000\n", "300\n"].map(with_own_limit), [800.0, 600.0, 0.0]);
    }

    #[test]
    fn version_1_is_read_beside_version_2_and_without_a_table_of_mounts() {
        let room = room_with(&[
            ("proc/self/cgroup", "5:cpu,cpuacct:/other\n4:blkio,memory:/batch/job\n1:name=systemd:/other\n0::/other\n"),
            ("sys/fs/cgroup/memory/memory.limit_in_bytes", "9223372036854771712\n"),
            ("sys/fs/cgroup/memory/batch/memory.limit_in_bytes", "4000\n"),
            ("sys/fs/cgroup/memory/batch/memory.usage_in_bytes", "3000\n"),
            ("sys/fs/cgroup/memory/batch/memory.stat", "inactive_file 7\ntotal_inactive_file 500\n"),
            ("sys/fs/cgroup/memory/batch/job/memory.limit_in_bytes", "9223372036854771712\n"),
            ("sys/fs/cgroup/memory/other/memory.limit_in_bytes", "1\n"),
        ]);
        assert_eq!(room, 1500.0);
    }

    #[test]
    fn a_container_may_mount_only_its_own_part_and_anywhere() {
        let mounts = "40 30 0:31 /box\\134x2da /cpu ro - cgroup cgroup rw,cpu\n\
                      41 30 0:32 /box\\134x2da /my\\040groups ro master:9 - cgroup cgroup rw,memory\n";
        let room = room_with(&[
            ("proc/self/cgroup", "4:memory:/box\\x2da/inner\n"),
            ("proc/self/mountinfo", mounts),
            ("cpu/memory.limit_in_bytes", "1\n"),
            ("my groups/memory.limit_in_bytes", "4000\n"),
            ("my groups/inner/memory.limit_in_bytes", "2000\n"),
        ]);
        assert_eq!(room, 2000.0);
    }

    #[test]
    fn only_a_limit_above_the_process_counts() {
        let in_group = |line| room_with(&[("proc/self/cgroup", line), ("sys/fs/cgroup/memory.max", "700\n")]);
        assert_eq!(["0::/\n", "", "0::/../outside\n"].map(in_group), [700.0, 700.0, f64::INFINITY]);
        assert_eq!(room_with(&[("proc/self/cgroup", "0::/job\n")]), f64::INFINITY);
    }
}
