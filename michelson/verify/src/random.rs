//! Seeded choices. SplitMix64 is spelled out so that a seed picks the same calls in every release.

pub struct Random(u64);

impl Random {
    pub fn new(seed: u64) -> Self {
        Self(seed)
    }

    /// A sequence that depends on `question` alone.
    pub fn about(question: &[u8]) -> Self {
        let digest = xpile_michelson::hash::blake2b(question);
        Self(u64::from_le_bytes(std::array::from_fn(|at| digest[at])))
    }

    pub fn bits(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        mix(self.0)
    }

    /// Zero if `bound` is.
    pub fn below(&mut self, bound: usize) -> usize {
        (self.bits() % bound.max(1) as u64) as usize
    }

    pub fn one_in(&mut self, count: usize) -> bool {
        self.below(count) == 0
    }

    pub fn pick<'a, T>(&mut self, items: &'a [T]) -> Option<&'a T> {
        items.get(self.below(items.len()))
    }

    /// Picks the later items more often.
    pub fn pick_late<'a, T>(&mut self, items: &'a [T]) -> Option<&'a T> {
        let reach = 1 << self.below(items.len().max(1).ilog2() as usize + 2);
        items.iter().nth_back(self.below(items.len().min(reach)))
    }
}

pub fn mix(bits: u64) -> u64 {
    let bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ (bits >> 31)
}
