//! Random vectors from a counter on the global index, so that no partition changes them.

use super::{Space, Vector};

const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;

/// The output function of SplitMix64 (Steele, Lea and Flood, 2014).
fn mix(mut bits: u64) -> u64 {
    bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ (bits >> 31)
}

impl Space {
    /// Independent entries, uniform on `[-1, 1)`. Each `stream` of a seed is another vector.
    pub fn randomize(&self, out: &mut Vector, seed: u64, stream: u64) {
        let key = mix(mix(seed.wrapping_add(GOLDEN)).wrapping_add(stream));
        self.sweep(4, [out.entries_mut()], |range, [out]| {
            for (entry, index) in out.iter_mut().zip(self.offset + range.start as u64..) {
                let bits = mix(key.wrapping_add(index.wrapping_mul(GOLDEN)));
                *entry = (bits as i64 >> 11) as f64 * f64::EPSILON;
            }
            []
        });
    }

    /// The entries of such a vector.
    #[cfg(test)]
    pub fn random_entries(&self, seed: u64, stream: u64) -> Vec<f64> {
        let mut vector = self.vector().unwrap();
        self.randomize(&mut vector, seed, stream);
        vector.entries().to_vec()
    }
}
