//! Times the workloads, each in a process of its own so that its peak memory can be read.
//!
//! Arguments pick workloads by part of their name. With `PCFG_PYTHON` set, as `peers/compare.sh`
//! sets it, each workload also runs on its peer.

mod models;
mod network;
mod programs;
mod workloads;

use std::collections::HashMap;
use std::process::Command;
use std::time::{Duration, Instant};

use workloads::{WORKLOADS, Workload};

const CHILD: &str = "--child";
/// The best of this many processes counts, for us and for a peer.
const RUNS: usize = 5;
/// A question that is quicker than this is repeated so often, and its time averaged.
const QUICK: (Duration, u32) = (Duration::from_millis(1), 5000);

#[derive(Clone, Copy)]
struct Cost {
    seconds: f64,
    /// NaN where the system does not say.
    mebibytes: f64,
}

fn main() {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    if let [flag, name] = &arguments[..]
        && flag == CHILD
    {
        return WORKLOADS.iter().filter(|workload| workload.name == name).for_each(measure);
    }
    let filters: Vec<_> = arguments.iter().filter(|word| !word.starts_with('-')).collect();
    let wanted = |name: &str| filters.is_empty() || filters.iter().any(|part| name.contains(*part));
    let mut costs = HashMap::<_, Cost>::new();
    for workload in WORKLOADS.iter().filter(|workload| wanted(workload.name)) {
        let mut child = Command::new(std::env::current_exe().unwrap());
        child.args([CHILD, workload.name]);
        let runs = (0..RUNS).map(|_| two_numbers(&mut child));
        let [seconds, mebibytes] = runs.min_by(|a, b| a[0].total_cmp(&b[0])).unwrap();
        print!("{:<20} {:>10.3} ms {mebibytes:>6.1} MiB", workload.name, 1e3 * seconds);
        if let Some(small) = workload.name.strip_suffix("_x10").and_then(|name| costs.get(name)) {
            let (time, memory) = (seconds / small.seconds, mebibytes / small.mebibytes);
            print!("   {time:.1}x the time, {memory:.1}x the memory");
        }
        if let Some(short) = workload.name.strip_suffix("_model").and_then(|name| costs.get(name)) {
            print!("   {:.2}x the time under `prob!`", seconds / short.seconds);
        }
        if let Some((tool, theirs)) = race(workload) {
            print!("   {tool} {:.0} ms, {:.1}x ours", 1e3 * theirs, theirs / seconds);
        }
        println!();
        costs.insert(workload.name, Cost { seconds, mebibytes });
    }
}

fn measure(workload: &Workload) {
    let (start, mut runs) = (Instant::now(), 0);
    while runs == 0 || (start.elapsed() / runs < QUICK.0 && runs < QUICK.1) {
        verify(workload, (workload.run)().unwrap(), 1e-9);
        runs += 1;
    }
    println!("{} {}", (start.elapsed() / runs).as_secs_f64(), peak_mebibytes().unwrap_or(f64::NAN));
}

fn verify(workload: &Workload, mean: f64, tolerance: f64) {
    if let Some(known) = workload.mean {
        assert!(
            (mean / known - 1.0).abs() <= tolerance,
            "{}: {mean} is not {known}",
            workload.name
        );
    }
}

fn peak_mebibytes() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    Some(line.split_whitespace().next()?.parse::<f64>().ok()? / 1024.0)
}

/// The peer's name and best time.
fn race(workload: &Workload) -> Option<(&'static str, f64)> {
    let (python, peer) = (std::env::var_os("PCFG_PYTHON")?, workload.peer?);
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/peers/run.py");
    let times = (0..RUNS).map(|_| {
        let [mean, seconds] = two_numbers(Command::new(&python).arg(script).args(peer.split(' ')));
        verify(workload, mean, 1e-5);
        seconds
    });
    Some((peer.split(' ').next()?, times.fold(f64::INFINITY, f64::min)))
}

/// The last line of a command's output.
fn two_numbers(command: &mut Command) -> [f64; 2] {
    let output = command.output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let text = String::from_utf8(output.stdout).unwrap();
    let (first, second) = text.lines().last().and_then(|line| line.split_once(' ')).unwrap();
    [first, second].map(|number| number.parse().unwrap())
}
