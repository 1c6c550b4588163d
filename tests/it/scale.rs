//! Studies too large for every `cargo test`. Run them with `--release -- --ignored --nocapture`.

use std::fs;
use std::time::{Duration, Instant};

use crate::support::{FILE, Study};

/// Runs `1000 * rows` trivial jobs, and returns the peak of resident memory in bytes. Needs Linux.
fn peak_memory(rows: u64) -> u64 {
    let study = Study::new(&format!(
        "[grid]\narrive = {{ from = 0.1, to = 0.9, points = {rows} }}\nserve = {{ from = 0.1, to = 0.9, points = 1000 }}\n\
         [source.a]\nkind = 'bernoulli'\nrate = 'arrive'\n\
         [queue.q]\nservice = {{ kind = 'geometric', p = 'serve' }}\ncapacity = 4\n[output]\nmetrics = ['loss']"
    ));
    let jobs = 1000 * rows;
    let mut peak = 0;
    for (cache, computed) in [("cold", jobs), ("full", 0)] {
        let started = Instant::now();
        let mut run = study
            .command(&["run", FILE, "--quiet", "--jobs", "1"])
            .spawn()
            .unwrap();
        while run.try_wait().unwrap().is_none() {
            let status = fs::read_to_string(format!("/proc/{}/status", run.id())).unwrap();
            let kibibytes = status.lines().find_map(|line| {
                line.strip_prefix("VmHWM:")?
                    .split_whitespace()
                    .next()?
                    .parse::<u64>()
                    .ok()
            });
            peak = peak.max(kibibytes.unwrap_or(0) << 10);
            std::thread::sleep(Duration::from_millis(5));
        }
        println!(
            "{jobs} jobs, {cache} cache: {:.2?}, {} MB at most so far",
            started.elapsed(),
            peak / 1_000_000
        );
        assert!(run.wait().unwrap().success());
        assert_eq!(study.results().jobs(), [jobs, computed, jobs - computed, 0]);
    }
    peak
}

#[test]
#[ignore = "takes a minute; run it with --release"]
fn ten_million_jobs_fit_in_a_gigabyte() {
    assert!((1..300_000_000).contains(&peak_memory(1000)));
    assert!((1..1_000_000_000).contains(&peak_memory(10_000)));
}
