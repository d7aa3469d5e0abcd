use crate::started;
use std::fs;
use wavelax_output::{RawFormat, create_writer, read_raw};

#[test]
fn an_unfinished_run_leaves_the_earlier_result() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("out.raw");
    fs::write(&path, "earlier").unwrap();
    drop(started(&path));
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);

    let partial = started(&path).finish_partial().unwrap();
    assert_eq!(partial, folder.path().join("out.partial.raw"));
    assert_eq!(fs::read(&path).unwrap(), b"earlier");
    let plot = &read_raw(partial).unwrap()[0];
    assert!(plot.is_partial());
    assert_eq!(plot.column("a").unwrap(), [1.5, -0.1]);

    started(&path).finish().unwrap();
    assert!(!read_raw(&path).unwrap()[0].is_partial());
}

#[test]
fn a_missing_folder_is_found_before_the_run() {
    let folder = tempfile::tempdir().unwrap();
    let error =
        create_writer(&folder.path().join("absent/out.csv"), RawFormat::Binary).err().unwrap();
    assert!(error.to_string().contains("out.csv: its folder does not exist"), "{error}");
}

#[cfg(target_os = "linux")]
mod special {
    use super::*;
    use std::io::Read;
    use std::os::fd::AsRawFd;
    use std::os::unix::fs::FileTypeExt;
    use std::path::Path;

    #[test]
    fn devices_are_written_in_place() {
        started(Path::new("/dev/null")).finish().unwrap();
        assert!(fs::metadata("/dev/null").unwrap().file_type().is_char_device());
        let error = started(Path::new("/dev/full")).finish().unwrap_err();
        assert!(error.to_string().contains("the disk is full"), "{error}");
    }

    #[test]
    fn a_pipe_gets_the_same_bytes_as_a_file() {
        let (mut reader, writer) = std::io::pipe().unwrap();
        started(Path::new(&format!("/dev/fd/{}", writer.as_raw_fd()))).finish().unwrap();
        drop(writer);
        let (mut piped, folder) = (Vec::new(), tempfile::tempdir().unwrap());
        reader.read_to_end(&mut piped).unwrap();
        started(&folder.path().join("out")).finish().unwrap();
        assert_eq!(piped, fs::read(folder.path().join("out")).unwrap());
    }

    #[test]
    fn a_closed_pipe_is_a_clear_error() {
        let (reader, writer) = std::io::pipe().unwrap();
        let mut output = started(Path::new(&format!("/dev/fd/{}", writer.as_raw_fd())));
        drop(reader);
        // More than a pipe holds, in case another test's child has the reader open for a moment.
        output.write_rows(&vec![0.0; 100_000]).unwrap();
        assert!(output.finish().unwrap_err().to_string().contains("the pipe was closed"));
    }

    #[test]
    fn a_link_is_followed_and_kept() {
        let folder = tempfile::tempdir().unwrap();
        let (real, link) = (folder.path().join("real"), folder.path().join("link"));
        fs::write(&real, "earlier").unwrap();
        std::os::unix::fs::symlink(&real, &link).unwrap();
        started(&link).finish().unwrap();
        assert!(link.is_symlink() && read_raw(real).is_ok());
    }
}
