//! Options changed for one stage of a solve.

use crate::host::Host;
use crate::options::Options;
use std::ops::{Deref, DerefMut};

/// The host, whose options, budget of vectors and cap on bounds come back when this is dropped, as
/// they must also if the stage fails or is cancelled.
pub(super) struct Amended<'a> {
    host: &'a mut Host,
    options: Options,
    vector_budget: usize,
    bound_cap: Option<f64>,
}

impl<'a> Amended<'a> {
    pub fn new(host: &'a mut Host, amend: impl FnOnce(&mut Options)) -> Self {
        let (options, vector_budget, bound_cap) = (host.options, host.vector_budget, host.watch.bound_cap);
        amend(&mut host.options);
        Self { host, options, vector_budget, bound_cap }
    }

    /// Holds back some of `max_products` for what must follow the stage.
    pub fn reserving(host: &'a mut Host, products: u64) -> Self {
        Self::new(host, |options| options.max_products = options.max_products.map(|max| max.saturating_sub(products)))
    }
}

impl Deref for Amended<'_> {
    type Target = Host;

    fn deref(&self) -> &Host {
        self.host
    }
}

impl DerefMut for Amended<'_> {
    fn deref_mut(&mut self) -> &mut Host {
        self.host
    }
}

impl Drop for Amended<'_> {
    fn drop(&mut self) {
        (self.host.options, self.host.vector_budget) = (self.options, self.vector_budget);
        self.host.watch.bound_cap = self.bound_cap;
    }
}
