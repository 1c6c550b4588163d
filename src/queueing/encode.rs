//! The canonical bytes of model values, from which cache keys and seeds are hashed.

pub(super) fn put_count(out: &mut Vec<u8>, count: usize) {
    out.extend_from_slice(&(count as u64).to_le_bytes());
}

/// Writes the length first, so that no two lists run together.
pub(super) fn put_numbers(out: &mut Vec<u8>, numbers: &[f64]) {
    out.reserve(8 * (numbers.len() + 1));
    put_count(out, numbers.len());
    for number in numbers {
        // Adding zero turns -0.0 into 0.0.
        out.extend_from_slice(&(number + 0.0).to_le_bytes());
    }
}
