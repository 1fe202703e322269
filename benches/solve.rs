//! The solve beside its floor: as many steps of a bare product and three-term recurrence, which
//! keeps no basis, solves no projected problem and builds no point.

use criterion::{BenchmarkId, Criterion, SamplingMode, criterion_group, criterion_main};
use std::hint::black_box;
use std::time::Duration;
use trs::{Operator, Solver, Status};

/// The 5-point Laplacian minus `5 I` on a square grid, as a caller's own CSR product.
#[derive(Clone)]
struct Csr {
    row_start: Vec<u32>,
    columns: Vec<u32>,
    values: Vec<f64>,
}

impl Csr {
    fn laplacian(side: u32) -> Self {
        let mut matrix = Self { row_start: vec![0], columns: Vec::new(), values: Vec::new() };
        for (i, j) in (0..side).flat_map(|i| (0..side).map(move |j| (i, j))) {
            let points = [(i.wrapping_sub(1), j), (i, j.wrapping_sub(1)), (i, j), (i, j + 1), (i + 1, j)];
            matrix.columns.extend(points.iter().filter(|&&(i, j)| i < side && j < side).map(|(i, j)| i * side + j));
            matrix.row_start.push(matrix.columns.len() as u32);
        }
        matrix.values = vec![-1.0; matrix.columns.len()];
        matrix
    }

    #[inline(never)]
    fn multiply(&self, x: &[f64], y: &mut [f64]) {
        for (y, bounds) in y.iter_mut().zip(self.row_start.windows(2)) {
            let row = bounds[0] as usize..bounds[1] as usize;
            *y = self.values[row.clone()].iter().zip(&self.columns[row]).map(|(a, &j)| a * x[j as usize]).sum();
        }
    }
}

/// Independent partial sums, which let the loops below vectorise. It divides every `n` here.
const LANES: usize = 8;

fn dot(u: &[f64], v: &[f64]) -> f64 {
    let mut sums = [0.0; LANES];
    for (u, v) in u.as_chunks::<LANES>().0.iter().zip(v.as_chunks::<LANES>().0) {
        (0..LANES).for_each(|lane| sums[lane] += u[lane] * v[lane]);
    }
    sums.iter().sum()
}

/// `w = a w + b u + c v`, and its norm.
fn update(w: &mut [f64], u: &[f64], v: &[f64], [a, b, c]: [f64; 3]) -> f64 {
    let mut sums = [0.0; LANES];
    let others = u.as_chunks::<LANES>().0.iter().zip(v.as_chunks::<LANES>().0);
    for (w, (u, v)) in w.as_chunks_mut::<LANES>().0.iter_mut().zip(others) {
        *w = std::array::from_fn(|lane| a * w[lane] + b * u[lane] + c * v[lane]);
        (0..LANES).for_each(|lane| sums[lane] += w[lane] * w[lane]);
    }
    sums.iter().sum::<f64>().sqrt()
}

/// Lanczos on vectors that are not normalised, so that a step is the product and two passes.
fn bare_loop(h: &Csr, g: &[f64], steps: u64, vectors: &mut [Vec<f64>; 3]) -> f64 {
    vectors[1].copy_from_slice(g);
    let (mut older_norm, mut norm) = (f64::INFINITY, dot(g, g).sqrt());
    for _ in 0..steps {
        let [older, newest, image] = vectors;
        h.multiply(newest, image);
        let alpha = dot(newest, image) / (norm * norm);
        (older_norm, norm) = (norm, update(image, newest, older, [1.0 / norm, -alpha / norm, -norm / older_norm]));
        vectors.rotate_left(1);
    }
    norm
}

fn beside_the_floor(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("laplacian");
    group.sampling_mode(SamplingMode::Flat).sample_size(10);
    group.warm_up_time(Duration::from_millis(300)).measurement_time(Duration::from_secs(2));
    for side in [32, 300, 1000] {
        let (h, n) = (Csr::laplacian(side), (side * side) as usize);
        let g: Vec<f64> = (0..n).map(|i| ((i * i) as f64).sin().abs()).collect();
        let matrix = h.clone();
        let operator = Operator::callback(n, move |x, y| {
            matrix.multiply(x, y);
            Ok(())
        });
        let (mut solver, mut x) = (Solver::new(n).unwrap(), vec![0.0; n]);
        solver.set_ball(f64::from(side)).unwrap();
        let mut solve = |certify: &str| {
            solver.set_option("certify", certify).unwrap();
            solver.set_objective(&operator, &g).unwrap();
            let outcome = solver.solve(&mut x).unwrap();
            assert_eq!(outcome.status, Status::Solved);
            outcome.work.products
        };

        let (steps, mut vectors) = (solve("never"), [g.clone(), g.clone(), g.clone()]);
        group.bench_function(BenchmarkId::new("floor", n), |bencher| {
            bencher.iter(|| bare_loop(&h, black_box(&g), steps, &mut vectors));
        });
        for (name, certify) in [("uncertified", "never"), ("certified", "auto")] {
            group.bench_function(BenchmarkId::new(name, n), |bencher| bencher.iter(|| solve(certify)));
        }
    }
    group.finish();
}

criterion_group!(benches, beside_the_floor);
criterion_main!(benches);
