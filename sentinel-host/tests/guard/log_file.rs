//! The chain in a file: tampering, crashes and rotation.

use std::fs;
use std::path::{Path, PathBuf};

use sentinel_host::Guard;
use sentinel_host::audit::{LogFile, Verification, verify};
use sentinel_runtime::Verdict;
use serde_json::json;
use tempfile::TempDir;

use crate::{check, pack};

fn guard(file: LogFile) -> Guard {
    Guard::builder(pack(&["rules: [{name: no, when: tool equals no, action: block}]"])).audit(file).build()
}

fn append(guard: &Guard, records: usize) {
    for number in 0..records {
        assert_eq!(check(guard, &json!({"tool": "a", "args": [number]})).verdict(), Verdict::Allow);
    }
}

fn written(records: usize) -> (TempDir, PathBuf, String) {
    let folder = TempDir::new().unwrap();
    let path = folder.path().join("audit.jsonl");
    append(&guard(LogFile::open(&path).unwrap()), records);
    let text = fs::read_to_string(&path).unwrap();
    (folder, path, text)
}

fn verified(path: &Path, earlier: Option<&Verification>) -> Verification {
    verify(fs::File::open(path).unwrap(), earlier).unwrap()
}

#[test]
fn the_first_line_that_was_tampered_with_is_named() {
    let ((_folder, _, text), (_other_folder, _, other)) = (written(5), written(5));
    let first_fault = |change: &dyn Fn(&mut Vec<String>)| {
        let mut lines = text.lines().map(str::to_owned).collect();
        change(&mut lines);
        verify(lines.join("\r\n").as_bytes(), None).unwrap().fault.map(|fault| fault.line)
    };
    assert_eq!(first_fault(&|_| {}), None);
    assert_eq!(first_fault(&|lines| lines[2] = lines[2].replace("allow", "block")), Some(3));
    assert_eq!(first_fault(&|lines| lines[4] = lines[4].replace("\"a\"", "\"b\"")), Some(5));
    assert_eq!(first_fault(&|lines| drop(lines.remove(0))), Some(1));
    assert_eq!(first_fault(&|lines| drop(lines.remove(3))), Some(4));
    assert_eq!(first_fault(&|lines| lines.swap(1, 2)), Some(2));
    assert_eq!(first_fault(&|lines| lines.insert(2, lines[1].clone())), Some(3));
    assert_eq!(first_fault(&|lines| lines.insert(2, "{}".to_owned())), Some(3));
    assert_eq!(first_fault(&|lines| lines[1].truncate(40)), Some(2));
    assert_eq!(first_fault(&|lines| other.lines().nth(2).unwrap().clone_into(&mut lines[2])), Some(3));
}

#[test]
fn a_line_torn_at_any_byte_loses_nothing_else() {
    let (_folder, path, text) = written(2);
    let (second, guard) = (text.find('\n').unwrap() + 1, guard(LogFile::open(&path).unwrap()));
    for length in (1..text.len()).filter(|length| length % 7 == 0 || length + 3 > text.len()) {
        fs::write(&path, &text[..length]).unwrap();
        let whole = u64::from(length + 1 >= second) + u64::from(length + 1 == text.len());
        let is_torn = ![second - 1, second, text.len() - 1].contains(&length);
        assert_eq!(verified(&path, None).fault.map(|fault| fault.line), is_torn.then_some(whole + 1));

        // With no whole record left, only a writer that never saw one starts the chain anew.
        append(&if whole == 0 { self::guard(LogFile::open(&path).unwrap()) } else { guard.clone() }, 1);
        let found = verified(&path, None);
        assert_eq!((found.fault, found.records), (None, whole + 1 + u64::from(is_torn)), "at {length}");
        assert_eq!(found.torn_lines, Vec::from_iter(is_torn.then_some(whole + 1)));
    }
}

#[test]
fn writers_share_one_chain_across_rotations() {
    let folder = TempDir::new().unwrap();
    let path = folder.path().join("audit.jsonl");
    std::thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| {
                (0..5).for_each(|_| append(&guard(LogFile::open(&path).unwrap().rotate_at(5_000)), 10));
            });
        }
    });
    let mut files: Vec<_> = fs::read_dir(&folder).unwrap().map(|entry| entry.unwrap().path()).collect();
    files.sort_by_key(|file| (*file == path, file.clone()));
    let (mut earlier, mut records) = (None, 0);
    for file in &files {
        let found = earlier.insert(verified(file, earlier.as_ref()));
        assert_eq!(found.fault, None, "{}", file.display());
        records += found.records;
    }
    assert!(files.len() > 10);
    assert_eq!(records, 200 + files.len() as u64 - 1);
    assert!(verified(&files[2], Some(&verified(&files[0], None))).fault.is_some(), "a missing file shows");
}

#[test]
fn a_log_that_another_tool_rotates_goes_on() {
    let (folder, path, _) = written(0);
    let (guard, old) = (guard(LogFile::open(&path).unwrap()), folder.path().join("old"));
    let moved = |path: &Path, old: &Path| fs::rename(path, old).unwrap();
    let copied = |path: &Path, old: &Path| fs::copy(path, old).and_then(|_| fs::write(path, "")).unwrap();
    for rotate in [moved, copied] {
        append(&guard, 2);
        rotate(&path, &old);
        append(&guard, 1);
        let found = verified(&path, Some(&verified(&old, None)));
        assert_eq!((found.fault, found.records, found.is_continuation), (None, 2, true));
    }
}

#[test]
fn a_file_that_is_no_log_is_left_alone() {
    let (_folder, path, _) = written(0);
    for text in ["rules: []\n", "{\"tool\": \"ls\"}\n"] {
        fs::write(&path, text).unwrap();
        let ruling = check(&guard(LogFile::open(&path).unwrap()), &json!({"tool": "a"}));
        assert!(ruling.policy_error().unwrap().ends_with("holds no record of Sentinel's"));
        assert_eq!(fs::read_to_string(&path).unwrap(), text);
    }
}
