//! Choosing a few of many.

/// At most `most` of `items`, evenly spread from the first to the last.
pub(super) fn evenly<T: Clone>(items: &[T], most: usize) -> Vec<T> {
    if items.len() <= most {
        return items.to_vec();
    }
    (0..most)
        .map(|pick| items[(pick * (items.len() - 1) + (most - 1) / 2) / (most - 1)].clone())
        .collect()
}
