use super::*;

fn stage(folder: &Path, files: &[(&str, &str)]) -> (Staging, Manifest) {
    let mut staging = Staging::begin(folder).unwrap();
    let manifest = files
        .iter()
        .map(|(name, text)| staging.write(name, text.as_bytes()).unwrap())
        .collect();
    (staging, manifest)
}

fn publish(folder: &Path, files: &[(&str, &str)], previous: &Manifest) -> Manifest {
    let (staging, manifest) = stage(folder, files);
    staging.commit(previous).unwrap();
    manifest
}

/// Leaves the staged files as a killed process would.
fn abandon(mut staging: Staging) {
    staging._lock = None;
    std::mem::forget(staging);
}

fn contents(folder: &Path) -> Vec<String> {
    let mut found = Vec::new();
    for path in fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().path())
    {
        let name = path.file_name().unwrap().to_str().unwrap();
        if path.is_dir() {
            found.push(format!("{name}/{:?}", contents(&path)).replace('"', ""));
        } else {
            found.push(format!("{name}={}", fs::read_to_string(&path).unwrap()));
        }
    }
    found.sort();
    found
}

#[test]
fn only_unedited_files_of_our_own_are_removed() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    let first = [
        ("a", "1"),
        ("plots/stale", "1"),
        ("plots/edited", "1"),
        ("gone/stale", "1"),
    ];
    let first = publish(folder, &first, &Manifest::new());
    fs::write(folder.join("plots/edited"), "mine").unwrap();
    fs::write(folder.join("b"), "mine").unwrap();
    publish(folder, &[("a", "2"), ("b", "2")], &first);
    assert_eq!(
        contents(folder),
        ["a=2", "b.bak=mine", "b=2", "plots/[edited=mine]"]
    );
}

#[test]
fn a_run_killed_before_its_journal_changes_nothing() {
    let folder = tempfile::tempdir().unwrap();
    publish(folder.path(), &[("a", "1")], &Manifest::new());
    abandon(stage(folder.path(), &[("a", "2"), ("b", "2")]).0);
    drop(Staging::begin(folder.path()).unwrap());
    assert_eq!(contents(folder.path()), ["a=1"]);
}

#[test]
fn a_run_killed_between_renames_is_finished_by_the_next() {
    for renamed in 0..=2 {
        let folder = tempfile::tempdir().unwrap();
        let folder = folder.path();
        let first = publish(
            folder,
            &[("a", "1"), ("b", "1"), ("stale", "1")],
            &Manifest::new(),
        );
        let (staging, _) = stage(folder, &[("a", "2"), ("b", "2")]);
        swap::prepare(folder, &staging.names, &first).unwrap();
        for (number, name) in staging.names.iter().enumerate().take(renamed) {
            fs::rename(staged_path(folder, number), folder.join(name)).unwrap();
        }
        abandon(staging);
        drop(Staging::begin(folder).unwrap());
        assert_eq!(contents(folder), ["a=2", "b=2"]);
    }
}

#[test]
fn neither_a_name_nor_a_manifest_reaches_outside() {
    let parent = tempfile::tempdir().unwrap();
    let (folder, outside) = (parent.path().join("out"), parent.path().join("outside"));
    fs::write(&outside, "keep").unwrap();
    let hash = hash_file(&outside).unwrap();
    let names = [
        "../outside".to_owned(),
        outside.to_str().unwrap().to_owned(),
    ];
    let mut staging = Staging::begin(&folder).unwrap();
    assert!(names.iter().all(|name| staging.create(name).is_err()));
    staging
        .commit(&names.map(|name| (name, hash.clone())).into())
        .unwrap();
    assert_eq!(fs::read_to_string(outside).unwrap(), "keep");
}

#[test]
fn a_folder_takes_one_run_at_a_time() {
    let folder = tempfile::tempdir().unwrap();
    let _first = Staging::begin(folder.path()).unwrap();
    assert_eq!(
        Staging::begin(folder.path()).err().unwrap().kind(),
        io::ErrorKind::WouldBlock
    );
}
