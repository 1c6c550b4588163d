//! The name of a result: a 128-bit hash of everything that the result depends on.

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

    pub(super) fn words(self) -> [u64; 2] {
        self.0
    }
}
