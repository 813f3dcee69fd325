//! Fetches the next bytes from memory while a kernel works on bytes that are in cache.

/// A symbol passes two or three nodes, so this keeps pace with the text.
const STEP: usize = 32;

/// Bytes that will be needed soon. Only their addresses are kept, and nothing is ever read.
#[derive(Clone, Copy)]
pub(crate) struct Prefetch {
    at: usize,
    end: usize,
}

impl Prefetch {
    pub(crate) fn new(bytes: &[u8]) -> Self {
        let range = bytes.as_ptr_range();
        Self {
            at: range.start.addr(),
            end: range.end.addr(),
        }
    }

    /// What is left from `distance` bytes past the start of `part`.
    pub(crate) fn from(self, part: &[u8], distance: usize) -> Self {
        let at = part.as_ptr().addr() + distance;
        Self { at, ..self }
    }

    /// The share of a step over this many chunks. Near the end, it covers old ground.
    pub(crate) fn take(&mut self, chunks: usize) -> Stretch {
        self.at = self.end.min(self.at + chunks * STEP);
        Stretch(self.at.saturating_sub(chunks * STEP))
    }
}

/// Where one step starts to fetch.
#[derive(Clone, Copy)]
pub(crate) struct Stretch(usize);

impl Stretch {
    #[inline(always)]
    pub(super) fn fetch(self, chunk: usize) {
        fetch::<false>(std::ptr::without_provenance(self.0 + chunk * STEP));
    }
}

/// Starts to load the cache line at any address, into the `NEAREST` cache or the one behind it.
#[inline(always)]
#[cfg_attr(not(target_arch = "x86_64"), allow(unused_variables))]
pub(super) fn fetch<const NEAREST: bool>(address: *const u8) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch never faults, and every x86-64 CPU has it.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _MM_HINT_T1, _mm_prefetch};
        match NEAREST {
            true => _mm_prefetch::<_MM_HINT_T0>(address.cast()),
            false => _mm_prefetch::<_MM_HINT_T1>(address.cast()),
        }
    }
}
