//! Counters in memory and in SQLite. Redis is tested through the command, against a real server.

use std::sync::Arc;
use std::time::Duration;
use std::{fs, thread};

use sentinel_host::Guard;
use sentinel_host::store::{Memory, Sqlite, Store, Write};
use sentinel_runtime::Verdict;
use serde_json::json;
use tempfile::TempDir;

use crate::{check, edictum, limit, pack};

fn each_store(test: impl Fn(Arc<dyn Store>)) {
    let folder = TempDir::new().unwrap();
    test(Arc::new(Memory::default()));
    test(Arc::new(Sqlite::open(folder.path().join("a state.db")).unwrap()));
}

fn goes_ahead(guard: &Guard) -> bool {
    check(guard, &json!({"tool": "a", "input": "hi"})).verdict().goes_ahead()
}

#[test]
fn a_limit_holds_exactly_among_threads() {
    each_store(|store| {
        let guard = Guard::builder(pack(&[&edictum(&limit(100))])).store(store).build();
        let count = || (0..40).filter(|_| goes_ahead(&guard)).count();
        let counts = thread::scope(|scope| [(); 8].map(|()| scope.spawn(count)).map(|it| it.join().unwrap()));
        assert_eq!(counts.iter().sum::<usize>(), 100);
        guard.end_session("default").unwrap();
        assert!(goes_ahead(&guard));
    });
}

#[test]
fn counts_outlive_an_edit_to_another_rule() {
    let other =
        "  - {id: other, type: session, limits: {max_attempts: 50}, then: {action: block, message: No.}}\n";
    let shield =
        |more| format!("rules: []\nrate_limits: [{more}{{tool: a, max_calls: 2, window_seconds: 600}}]");
    let plane = |more| {
        format!("policy: {{id: p, rules: [{more}{{condition: {{requests_per_hour: 2}}, action: block}}]}}")
    };
    for [before, after] in [
        [edictum(&limit(2)), edictum(&(other.to_owned() + &limit(2)))],
        ["", "{tool: b, max_calls: 9}, "].map(shield),
        ["", "{condition: {input_contains: x, requests_per_hour: 9}, action: block}, "].map(plane),
    ] {
        let old = Guard::new(pack(&[&before]));
        let new = old.with_rules(pack(&[&after]));
        assert_eq!([&old, &new, &new].map(goes_ahead), [true, true, false], "{after}");
    }
}

#[test]
fn two_layers_with_one_name_each_count_once() {
    let guard = Guard::new(pack(&[&edictum(&limit(2)), &edictum(&limit(3))]));
    assert_eq!([(); 3].map(|()| goes_ahead(&guard)), [true, true, false]);
}

#[test]
fn keys_expire_and_are_listed_by_prefix() {
    each_store(|store| {
        let set =
            |key: &str, millis: Option<u64>| Write::set(key, vec![1], millis.map(Duration::from_millis));
        store
            .update(&[], &mut |_| {
                vec![set("a:1", Some(1)), set("a:é", None), set("a:3", Some(60_000)), set("b", None)]
            })
            .unwrap();
        store.update(&[], &mut |_| vec![Write::remove("a:3")]).unwrap();
        thread::sleep(Duration::from_millis(5));
        assert_eq!(store.keys("a:").unwrap(), ["a:é"]);
        store.read(&["a:1", "b"], &mut |values| assert_eq!(values, [None, Some(&[1][..])])).unwrap();
    });
}

#[test]
fn a_full_memory_blocks_new_sessions_but_not_old_ones_or_the_kill_switch() {
    let guard = Guard::builder(pack(&[&edictum(&limit(9))])).store(Memory::with_max_bytes(1_000)).build();
    let of = |session: usize| check(&guard, &json!({"tool": "a", "session_id": session.to_string()}));
    let refusal = (0..10).map(of).find(|ruling| ruling.verdict() == Verdict::Block).unwrap();
    assert_eq!(refusal.policy_error(), Some("the store in memory is full"));
    assert_eq!(of(0).verdict(), Verdict::Allow);
    guard.operator().stop(None, Some(&"long ".repeat(300))).unwrap();
}

#[test]
#[cfg(unix)]
fn a_lost_database_blocks_and_then_recovers() {
    let folder = TempDir::new().unwrap();
    let path = folder.path().join("state.db");
    let guard = Guard::builder(pack(&[&edictum(&limit(9))])).store(Sqlite::open(&path).unwrap()).build();
    assert!(goes_ahead(&guard));
    fs::remove_dir_all(&folder).unwrap();
    for _ in 0..2 {
        assert!(
            check(&guard, &json!({"tool": "a"})).policy_error().unwrap().starts_with("cannot use the store")
        );
    }
    fs::create_dir(&folder).unwrap();
    assert!(goes_ahead(&guard));
    sentinel_host::Operator::new(Sqlite::open(&path).unwrap()).stop(None, None).unwrap();
    assert!(!goes_ahead(&guard));
}

#[test]
fn a_file_that_is_no_store_is_left_alone() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let text = "rules: []\n".repeat(100);
    fs::write(&file, &text).unwrap();
    assert!(Sqlite::open(&file).err().unwrap().to_string().contains("not a database"));
    assert_eq!(fs::read_to_string(&file).unwrap(), text);
}
