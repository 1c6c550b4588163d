//! The name of a result: a 128-bit hash of everything that the result depends on.

use std::hash::{Hash, Hasher};

/// Two words and not a `u128`, whose alignment would add a third to the size of the key table.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Key([u64; 2]);

impl Key {
    pub(crate) fn of(bytes: &[u8]) -> Self {
        Self::from_bytes(xxhash_rust::xxh3::xxh3_128(bytes).to_le_bytes())
    }

    pub(super) fn from_bytes(bytes: [u8; 16]) -> Self {
        let value = u128::from_le_bytes(bytes);
        Self([value as u64, (value >> 64) as u64])
    }

    pub(crate) fn to_bytes(self) -> [u8; 16] {
        (u128::from(self.0[0]) | u128::from(self.0[1]) << 64).to_le_bytes()
    }

    /// One of `count` buckets, from bits that `Hash` does not use.
    pub(super) fn bucket(self, count: usize) -> usize {
        self.0[1] as usize % count
    }
}

impl Hash for Key {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(self.0[0]);
    }
}

/// Passes a key's first word through, since it is a hash already.
#[derive(Default)]
pub(super) struct KeyHasher(u64);

impl Hasher for KeyHasher {
    fn write(&mut self, bytes: &[u8]) {
        self.0 = xxhash_rust::xxh3::xxh3_64_with_seed(bytes, self.0);
    }

    fn write_u64(&mut self, word: u64) {
        self.0 = word;
    }

    fn finish(&self) -> u64 {
        self.0
    }
}
