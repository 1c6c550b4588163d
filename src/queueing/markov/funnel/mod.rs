//! Chains on levels that fall only into a few states, and whose blocks are never formed.
//!
//! On-off sources are the model: the level falls only in a slot in which all are off. Then `A[-1]`
//! has `r` columns that are not zero, every `R[n]` of [`super::level_reduction`] has rank `r`, and
//! eliminating a level takes `2 r` steps of a *vector*. The chain is known only through that step,
//! so it can be a Kronecker product of any size. Nothing is subtracted, and nothing is left out.
//!
//! | file | finds |
//! | --- | --- |
//! | `climb` | the levels below a top |
//! | `stay` | the visits until the next fall, which give the top level |
//! | `moments` | the sums over all levels when there is no top |
//! | `check` | whether the levels balance |

mod check;
mod climb;
mod moments;
mod stay;

pub(crate) use climb::Funnel;

use super::{Matrix, Vector};

/// A [`super::Chain`], as what one step does to a vector.
pub(crate) trait Steps {
    /// The states of one level.
    fn size(&self) -> usize;

    /// A number of levels that no single jump reaches.
    fn band(&self) -> usize;

    /// As [`super::Chain::weights`].
    fn weights(&self) -> Vector;

    /// About the steps in which the states forget where they were.
    fn memory(&self) -> f64;

    /// Where `vector` goes from level 0 or from any other. Row `k` is `k - 1` levels up, and the
    /// last of the `rows`, which are at least 2, also holds all beyond it.
    fn step(&self, vector: &[f64], is_bottom: bool, rows: usize) -> Matrix;
}

fn unit(size: usize, state: usize) -> Vector {
    let mut vector = super::zeros(size);
    vector[state] = 1.0;
    vector
}
