use crate::{seeded, started};
use proptest::prelude::*;
use std::fs;
use wavelax_output::*;

#[test]
fn csv_has_short_numbers_and_no_formulas() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("out.CSV");
    started(&path).finish().unwrap();
    assert_eq!(fs::read_to_string(path).unwrap(), "time,v(a)\n0.0,1.5\n1e-9,-0.1\n");
    let fields = ["v(a,b)", "=1+1", "-v(a)", "\t@x", "+\"q\""].map(csv_field);
    assert_eq!(fields, ["\"v(a,b)\"", "'=1+1", "'-v(a)", "' @x", "\"'+\"\"q\"\"\""]);
}

fn table(plot: &Plot, grid: Option<Grid>, rows: &[f64]) -> String {
    let mut table = PrintTable::new(plot, vec![2], grid, Some(2)).unwrap();
    rows.chunks(3).for_each(|row| table.write_rows(row, 3).unwrap());
    let mut text = Vec::new();
    table.finish(&mut text).unwrap();
    String::from_utf8(text).unwrap()
}

#[test]
fn tables_are_interpolated_on_the_grid_and_end_at_its_stop() {
    let grid = Some(Grid { start: 0.1, step: 0.1, stop: 0.35 });
    let text = table(
        &Plot::transient("t", ["v(b)"]),
        grid,
        &[0.0, 9.0, 0.0, 0.25, 9.0, 5.0, 0.35, 9.0, 3.0],
    );
    let expected = [
        "0\t1.00e-01\t2.00e+00",
        "1\t2.00e-01\t4.00e+00",
        "2\t3.00e-01\t4.00e+00",
        "3\t3.50e-01\t3.00e+00",
    ];
    assert_eq!(text.lines().skip(5).collect::<Vec<_>>(), expected);
    assert_eq!(
        table(&Plot::operating_point("t", ["v(b)"]), None, &[0.0, 9.0, 2.0]),
        "v(b) = 2.00e+00\n"
    );
}

#[test]
fn a_truncated_raw_file_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("out.raw");
    started(&path).finish().unwrap();
    let bytes = fs::read(&path).unwrap();
    for length in 1..bytes.len() {
        fs::write(&path, &bytes[..length]).unwrap();
        assert!(read_raw(&path).is_err(), "{length} bytes");
    }
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn every_format_reads_back_exactly(rows in prop::collection::vec(any::<[f64; 3]>(), 0..20)) {
        let (folder, rows) = (tempfile::tempdir().unwrap(), rows.concat());
        let plot = Plot::dc("Two\nlines", Quantity::Voltage, ["v(a)", "i(v1)"]);
        for format in [RawFormat::Binary, RawFormat::Ascii] {
            let path = folder.path().join("out.raw");
            let mut writer = create_writer(&path, format).unwrap();
            writer.begin_plot(&plot).unwrap();
            rows.chunks(6).for_each(|block| writer.write_rows(block).unwrap());
            writer.begin_plot(&Plot::operating_point("", ["v(a)"])).unwrap();
            writer.write_rows(&[0.0, 7.0]).unwrap();
            writer.finish().unwrap();
            let plots = read_raw(path).unwrap();
            prop_assert_eq!((&plots[0].values, &plots[0].variables[1..]), (&rows, &plot.signals[..]));
            prop_assert_eq!(&plots[1].values, &[7.0]);
        }
        let path = folder.path().join("out.csv");
        let mut writer = create_writer(&path, RawFormat::Binary).unwrap();
        writer.begin_plot(&plot).and_then(|()| writer.write_rows(&rows)).unwrap();
        writer.finish().unwrap();
        let text = fs::read_to_string(path).unwrap();
        let fields = text.lines().skip(1).flat_map(|line| line.split(','));
        prop_assert_eq!(fields.map(|x| x.parse().unwrap()).collect::<Vec<f64>>(), rows);
    }
}
