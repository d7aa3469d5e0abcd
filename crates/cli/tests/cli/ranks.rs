//! Runs under `mpirun`, on this machine. They need the feature `mpi`, or else `--ignored` and a binary
//! that has it in `WAVELAX_WITH_MPI`.

use crate::checkpoint::{LINK, LONG, SAVED, SHORT, UNDISTURBED};
use crate::*;
use std::os::unix::fs::MetadataExt;

const ENDLESS: &str = "run deck.cir --method gauss-seidel --set cycles=1meg -o out.raw";

impl Folder {
    /// A rank for each of `commands`, each of which leaves its process id in `RANK.pid`.
    fn launch(&self, commands: &[&str]) -> Job {
        let binary = std::env::var("WAVELAX_WITH_MPI").unwrap_or(WAVELAX.into());
        let mut mpirun = self.command("mpirun");
        mpirun.args("--oversubscribe --bind-to none --mca pml ob1 --mca btl self,vader".split(' '));
        mpirun.args("--mca oob_tcp_if_include lo".split(' '));
        if self.0.path().metadata().unwrap().uid() == 0 {
            mpirun.arg("--allow-run-as-root");
        }
        for (rank, command) in commands.iter().enumerate() {
            let (folder, arguments) = command.split_once(": ").unwrap_or((".", command));
            let script = format!("echo $$ >{rank}.pid; cd {folder}; exec \"$0\" {arguments}");
            mpirun.args((rank > 0).then_some(":")).args(["-n", "1", "sh", "-c", &script, &binary]);
        }
        Job(Running(mpirun.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()))
    }

    fn on_two(&self, arguments: &str) -> Job {
        self.launch(&[arguments; 2])
    }

    fn kill_rank(&self, rank: usize) {
        signal("KILL", self.read(&format!("{rank}.pid")).trim().parse().unwrap());
    }

    fn wait_for_rows(&self, name: &str) {
        wait_until(|| self.path(name).metadata().is_ok_and(|file| file.len() > 100_000));
    }
}

struct Job(Running);

impl Job {
    /// Its standard error.
    #[track_caller]
    fn ends_with(mut self, expected: i32) -> String {
        let (code, said) = self.0.end();
        assert_eq!(code, Some(expected), "{said}");
        said
    }

    #[track_caller]
    fn fails_once(self, expected: i32, cause: &str) {
        let said = self.ends_with(expected);
        assert!(said.matches("error:").count() == 1 && said.contains(cause), "{said}");
    }
}

#[test]
#[cfg_attr(not(feature = "mpi"), ignore = "needs MPI")]
fn ranks_share_a_run_and_one_reports() {
    let folder = Folder::with("deck.cir", LINK);
    folder.wavelax(&format!("{SHORT} {UNDISTURBED}")).success();
    let run = format!("{SHORT} -o out.raw --measurements out.json --stats stats.json");
    let said = folder.on_two(&run).ends_with(0);
    assert!(said.lines().count() == 2 && said.contains("on 2 ranks"), "{said}");
    folder.assert_undisturbed();
    let statistics = folder.json("stats.json");
    assert!(statistics["ranks"] == 2 && statistics["message_bytes"].as_u64() > Some(0));

    folder.on_two("-b -r b.raw -o b.log deck.cir").ends_with(0);
    assert!(folder.raw("b.raw").len() == 2 && printed(&folder.read("b.log"), "delay") > 1.3e-9);
    folder.on_two("report deck.cir -o page.html").ends_with(0);
    assert!(folder.read("page.html").contains("v(far)"));
}

#[test]
#[cfg_attr(not(feature = "mpi"), ignore = "needs MPI")]
fn bad_input_on_any_rank_gives_one_message() {
    let folder = Folder::with("deck.cir", LINK);
    folder.write("other/deck.cir", RC);
    folder.write("empty/nothing", "");
    folder.on_two("run missing.cir").fails_once(2, "missing.cir");
    folder.on_two("run deck.cir --wrong").fails_once(2, "--wrong");
    folder.on_two("run deck.cir -o nowhere/out.raw").fails_once(2, "does not exist");
    folder.launch(&["run deck.cir", "check deck.cir"]).fails_once(2, "other arguments");
    folder.launch(&["run deck.cir", "other: run deck.cir"]).fails_once(2, "another deck");
    folder.launch(&["run deck.cir", "empty: run deck.cir"]).fails_once(2, "rank 1 on");
}

#[test]
#[cfg_attr(not(feature = "mpi"), ignore = "needs MPI")]
fn a_killed_rank_ends_the_job_and_the_finished_windows_stay() {
    for rank in [0, 1] {
        let folder = Folder::with("deck.cir", LINK);
        let job = folder.on_two(ENDLESS);
        folder.wait_for_rows("out.partial.raw");
        folder.kill_rank(rank);
        let said = job.ends_with(128 + 9);
        assert!(said.contains(&format!("rank {rank}")), "{said}");
        let plot = folder.raw("out.partial.raw").remove(1);
        assert!(plot.is_partial() && plot.column("out").unwrap().iter().any(|&out| out > 4.5));
        assert!(!folder.path("out.raw").exists());
    }
}

#[test]
#[cfg_attr(not(feature = "mpi"), ignore = "needs MPI")]
fn a_killed_run_is_resumed_on_another_number_of_ranks() {
    let folder = Folder::with("deck.cir", LINK);
    folder.wavelax(&format!("{LONG} {UNDISTURBED}")).success();
    let often = format!("{LONG} {SAVED} --checkpoint-interval 0");
    let alone = folder.start(&often);
    folder.wait_for_saves();
    drop(alone);
    let job = folder.on_two(&often);
    folder.wait_for_saves();
    folder.kill_rank(0);
    assert!(job.ends_with(128 + 9).contains("resuming"));
    folder.wavelax(&format!("{LONG} {SAVED}")).success().says("resuming");
    folder.assert_undisturbed();
}

#[test]
#[cfg_attr(not(feature = "mpi"), ignore = "needs MPI")]
fn a_signal_to_the_launcher_saves_the_run() {
    let folder = Folder::with("deck.cir", LINK);
    let job = folder.on_two(&format!("{ENDLESS} --checkpoint ck --checkpoint-interval 1000"));
    folder.wait_for_rows("out.partial.raw");
    job.0.signal("TERM");
    let said = job.ends_with(1);
    assert!(said.contains("stopped at time") && said.contains("--resume goes on"), "{said}");
}

#[test]
#[cfg_attr(not(feature = "mpi"), ignore = "needs MPI")]
fn a_batch_has_the_summary_of_one_process_even_after_a_rank_was_killed() {
    let folder = Folder::with("deck.cir", LINK);
    folder.write("bad.cir", "bad\nr1\n");
    let batch = "batch deck.cir bad.cir --set cycles=2,3,200,201,4 --threads 1 --resume --out-dir";
    folder.wavelax(&format!("{batch} calm")).code(1);

    let job = folder.on_two(&format!("{batch} out"));
    // With a thread each, two jobs can run at once only on two ranks.
    let is_running = |job: &str| folder.path(&format!("out/{job}/result.partial.raw")).exists();
    wait_until(|| is_running("deck-0003") && is_running("deck-0004"));
    folder.kill_rank(1);
    job.ends_with(128 + 9);
    assert!(!folder.path("out/summary.csv").exists());
    let written =
        || folder.path("out/deck-0001/result.raw").metadata().unwrap().modified().unwrap();
    let before = written();

    let said = folder.on_two(&format!("{batch} out")).ends_with(1);
    assert!(said.contains("5 of 10 jobs failed") && written() == before, "{said}");
    assert_eq!(folder.read("out/summary.json"), folder.read("calm/summary.json"));
}

#[test]
fn processes_that_cannot_work_together_get_a_warning() {
    let folder = Folder::with("deck.cir", RC);
    let mut task = folder.command(WAVELAX);
    task.args(["run", "deck.cir"]).envs([("SLURM_STEP_NUM_TASKS", "2"), ("SLURM_PROCID", "0")]);
    task.assert().success().says("each does all its work alone");
    task.env("WAVELAX_MPI", "0").assert().success().says_only_its_summary();
}
