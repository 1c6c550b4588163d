//! The fits of recent solves, for a caller who asks one question at a time and has no cache.

use std::any::Any;
use std::collections::VecDeque;
use std::sync::Mutex;

use crate::cache::Key;

const MOST_KEPT: usize = 64;

/// It never waits for its lock, which in a forked child may be held for ever.
pub(crate) struct Memo(Mutex<VecDeque<(Key, Box<dyn Any + Send>)>>);

impl Memo {
    #[cfg_attr(not(feature = "python"), allow(dead_code))]
    pub(crate) const fn new() -> Self {
        Self(Mutex::new(VecDeque::new()))
    }

    /// What `memo` has under `key`, or else what `make` gives. Values of different types may share a key.
    pub(super) fn recall<T: Clone + Send + 'static, E>(
        memo: Option<&Self>,
        key: Key,
        make: impl FnOnce() -> Result<T, E>,
    ) -> Result<T, E> {
        let kept = || memo?.0.try_lock().ok();
        let known = kept().and_then(|mut kept| {
            let is_it = |(own, value): &(Key, Box<dyn Any + Send>)| *own == key && value.is::<T>();
            let position = kept.iter().position(is_it)?;
            let entry = kept.remove(position)?;
            kept.push_front(entry);
            kept[0].1.downcast_ref::<T>().cloned()
        });
        if let Some(value) = known {
            return Ok(value);
        }
        let value = make()?;
        if let Some(mut kept) = kept() {
            kept.truncate(MOST_KEPT - 1);
            kept.push_front((key, Box::new(value.clone())));
        }
        Ok(value)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_value_longest_unused_gives_way() {
        let memo = Memo::new();
        let recall = |key: usize, fresh: usize| {
            Memo::recall(Some(&memo), Key::of(&key.to_le_bytes()), || {
                Ok::<_, ()>(fresh)
            })
        };
        (0..MOST_KEPT).for_each(|key| assert_eq!(recall(key, key), Ok(key)));
        assert_eq!(recall(0, 999), Ok(0));
        assert_eq!(recall(MOST_KEPT, 999), Ok(999));
        assert_eq!((recall(0, 999), recall(1, 999)), (Ok(0), Ok(999)));
    }
}
