//! Finds the frequencies at which a trace repeats, as lines that stand out of its spectrum.

use std::f64::consts::{PI, TAU};

use super::Trace;
use crate::queueing::watch;

/// A period is clear only if it repeats this often within a segment.
pub(super) const FEWEST_PERIODS: u64 = 16;
/// Longer segments would find longer periods, but drift would blur their lines.
const LONGEST_SEGMENT: u64 = 1 << 17;
const MOST_SEGMENTS: u64 = 6;
/// A line has this many times the median power around it. Noise does so once in 1e15 frequencies.
const PROMINENCE: f64 = 50.0;
/// The lowest line that has such a share of the strongest's power may be the fundamental. The
/// smaller share finds a pattern of several periods, such as a video's group of pictures.
const FUNDAMENTAL_SHARES: [f64; 2] = [0.4, 0.02];

/// The slots over which a frequency is measured. It is right to half a turn in so many.
pub(super) fn segment_length(trace: &Trace) -> u64 {
    trace.slots().min(LONGEST_SEGMENT)
}

/// The likely fundamental frequencies, in turns per slot.
pub(super) fn fundamentals(trace: &Trace) -> Vec<f64> {
    let length = segment_length(trace) as usize;
    let (power, size) = (mean_power(trace), length.next_power_of_two());
    // What rounding leaves of a constant trace is far below this.
    let least = 1e-6 * trace.rate() * length as f64;
    let (mut lines, mut first) = (Vec::new(), (FEWEST_PERIODS as usize - 1) * size / length);
    while first < power.len() {
        let width = (first / 8).max(2 * FEWEST_PERIODS as usize);
        let end = power.len().min(first + width);
        let mut around = power[end.saturating_sub(width)..end].to_vec();
        around.sort_by(f64::total_cmp);
        let bar = least.max(PROMINENCE * around[around.len() / 2]);
        let is_peak = |bin: usize| {
            let near = &power[bin - 1..power.len().min(bin + 2)];
            near.iter().all(|&other| other <= power[bin])
        };
        lines.extend((first..end).filter(|&bin| power[bin] > bar && is_peak(bin)));
        first = end;
    }
    let strongest = lines.iter().map(|&bin| power[bin]).fold(0.0, f64::max);
    let lowest = |share: &f64| lines.iter().find(|&&bin| power[bin] >= share * strongest);
    let bins = FUNDAMENTAL_SHARES.iter().filter_map(lowest);
    let mut frequencies: Vec<f64> = bins.map(|&bin| bin as f64 / size as f64).collect();
    frequencies.dedup();
    frequencies
}

/// Welch's estimate, from segments that are spread over the trace, each under a Hann window.
fn mean_power(trace: &Trace) -> Vec<f64> {
    let length = segment_length(trace);
    let size = (length as usize).next_power_of_two();
    let segments = (trace.slots() / length).min(MOST_SEGMENTS);
    let hann = |slot: u64| (PI * (slot as f64 + 0.5) / length as f64).sin().powi(2);
    let window: Vec<f64> = (0..length).map(hann).collect();
    let root = |step: usize| (-TAU * step as f64 / size as f64).sin_cos();
    let roots: Vec<_> = (0..size / 2).map(root).collect();
    let mut power = vec![0.0; size / 2 + 1];
    for start in (0..segments).map(|segment| segment * (trace.slots() / segments)) {
        watch::pulse();
        let busy = trace.busy_slots_from(start);
        let busy = &busy[..busy.partition_point(|busy| u64::from(busy.slot) < start + length)];
        let mean = busy.iter().map(|busy| f64::from(busy.cells)).sum::<f64>() / length as f64;
        let mut values: Vec<_> = window.iter().map(|weight| (-mean * weight, 0.0)).collect();
        for busy in busy {
            let slot = (u64::from(busy.slot) - start) as usize;
            values[slot].0 += f64::from(busy.cells) * window[slot];
        }
        values.resize(size, (0.0, 0.0));
        transform(&mut values, &roots);
        for (sum, (real, imaginary)) in power.iter_mut().zip(values) {
            *sum += (real * real + imaginary * imaginary) / segments as f64;
        }
    }
    power
}

/// The fast Fourier transform of a power of two of (real, imaginary) values. `roots` holds the sine
/// and cosine of each root of unity in the first half turn.
fn transform(values: &mut [(f64, f64)], roots: &[(f64, f64)]) {
    let size = values.len();
    for index in 1..size {
        let mirrored = index.reverse_bits() >> (usize::BITS - size.ilog2());
        if index < mirrored {
            values.swap(index, mirrored);
        }
    }
    for half in (0..size.ilog2()).map(|stage| 1 << stage) {
        for block in values.chunks_exact_mut(2 * half) {
            let (lower, upper) = block.split_at_mut(half);
            for step in 0..half {
                let (sine, cosine) = roots[step * (size / 2 / half)];
                let (a, b) = (lower[step], upper[step]);
                let b = (b.0 * cosine - b.1 * sine, b.0 * sine + b.1 * cosine);
                lower[step] = (a.0 + b.0, a.1 + b.1);
                upper[step] = (a.0 - b.0, a.1 - b.1);
            }
        }
    }
}
