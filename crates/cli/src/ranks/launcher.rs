//! What `mpirun`, `mpiexec` and `srun` say in the environment.

/// The variables for the number of processes and for this one's rank, and whether MPI can connect
/// them: Open MPI's, PMI's (MPICH, `srun --mpi=pmi2`), and those of `srun` with and without PMIx.
const VARIABLES: [(&str, &str, bool); 4] = [
    ("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK", true),
    ("PMI_SIZE", "PMI_RANK", true),
    ("SLURM_STEP_NUM_TASKS", "PMIX_RANK", true),
    ("SLURM_STEP_NUM_TASKS", "SLURM_PROCID", false),
];

/// A start as one of several processes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Launch {
    pub rank: usize,
    pub offers_mpi: bool,
}

impl Launch {
    pub fn of_this_process() -> Option<Self> {
        Self::read(|name| std::env::var(name).ok()?.parse().ok())
    }

    fn read(number: impl Fn(&str) -> Option<usize>) -> Option<Self> {
        if number("WAVELAX_MPI") == Some(0) {
            return None;
        }
        for (ranks, rank, offers_mpi) in VARIABLES {
            if let (Some(ranks), Some(rank)) = (number(ranks), number(rank)) {
                return (ranks > 1).then_some(Self { rank, offers_mpi });
            }
        }
        // PMIx by itself tells the number of ranks only to MPI.
        number("PMIX_RANK").map(|rank| Self { rank, offers_mpi: true })
    }

    /// For processes that cannot work together. It is no error, since each may have its own task.
    pub fn warning(self) -> Option<String> {
        let remedy = match cfg!(feature = "mpi") {
            true => "start them with `mpirun` or `srun --mpi=pmix`",
            false => "build wavelax with `--features mpi`",
        };
        (self.rank == 0).then(|| {
            format!(
                "several processes were started without MPI, so each does all its work alone\n  help: to share one run, {remedy}; if each has its own task, set WAVELAX_MPI=0"
            )
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(variables: &[(&str, usize)]) -> Option<(usize, bool)> {
        let number = |name: &str| variables.iter().find(|x| x.0 == name).map(|x| x.1);
        Launch::read(number).map(|launch| (launch.rank, launch.offers_mpi))
    }

    #[test]
    fn only_one_of_several_processes_is_a_rank() {
        let step = [("SLURM_STEP_NUM_TASKS", 4), ("SLURM_PROCID", 3), ("PMIX_RANK", 3)];
        assert_eq!(read(&step), Some((3, true)));
        assert_eq!(read(&step[..2]), Some((3, false)));
        assert_eq!(read(&[("PMI_SIZE", 2), ("PMI_RANK", 1)]), Some((1, true)));
        assert_eq!(read(&[("PMI_SIZE", 2), ("PMI_RANK", 1), ("WAVELAX_MPI", 0)]), None);
        let one = [("OMPI_COMM_WORLD_SIZE", 1), ("OMPI_COMM_WORLD_RANK", 0), ("PMIX_RANK", 0)];
        assert_eq!(read(&one), None);
        let batch_script = [("SLURM_NTASKS", 8), ("SLURM_PROCID", 0)];
        assert_eq!(read(&batch_script), None);
    }
}
