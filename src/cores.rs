//! The tools' jobs, spread over the computer's cores.

use rayon::prelude::*;

pub struct Cores;

impl opsem_workbench::Workers for Cores {
    fn for_each(&self, count: usize, job: &(dyn Fn(usize) + Sync)) {
        (0..count).into_par_iter().with_max_len(1).for_each(job);
    }
}
