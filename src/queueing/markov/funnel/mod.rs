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

mod climb;
mod moments;
mod stay;

pub(crate) use climb::Funnel;

use super::{Steps, Vector};

fn unit(size: usize, state: usize) -> Vector {
    let mut vector = super::zeros(size);
    vector[state] = 1.0;
    vector
}
