//! The reference for small problems: every stationary point, found by bisection in explicit bases.

use crate::instance::{Instance, dot, norm};
use faer::{Col, Mat, Side};

/// The instance on the plane of some rows, in the eigenbasis of its Hessian there.
struct Section {
    centre: Col<f64>,
    basis: Mat<f64>,
    d: Vec<f64>,
    g: Vec<f64>,
    squared_radius: f64,
}

fn column(values: &[f64]) -> Col<f64> {
    Col::from_fn(values.len(), |i| values[i])
}

fn entries(column: Col<f64>) -> Vec<f64> {
    column.iter().copied().collect()
}

fn eigen(matrix: Mat<f64>) -> (Vec<f64>, Mat<f64>) {
    if matrix.nrows() == 0 {
        return (Vec::new(), matrix);
    }
    let eigen = matrix.self_adjoint_eigen(Side::Lower).unwrap();
    (eigen.S().column_vector().iter().copied().collect(), eigen.U().to_owned())
}

impl Section {
    /// `None` if the rows are inconsistent.
    fn new(instance: &Instance, rows: &[(Vec<f64>, f64)]) -> Option<Self> {
        let n = instance.d.len();
        // Padded with zeros, so that there are `n` singular values.
        let a = Mat::from_fn(rows.len() + n, n, |i, j| rows.get(i).map_or(0.0, |row| row.0[j]));
        let c = Col::from_fn(rows.len() + n, |i| rows.get(i).map_or(0.0, |row| row.1));
        let svd = a.thin_svd().unwrap();
        let (values, right) = (svd.S().column_vector(), svd.V());
        let rank = values.iter().filter(|&&value| value > 1e-13 * values[0]).count();
        let moments = svd.U().transpose() * &c;
        let centre = right * Col::from_fn(n, |i| if i < rank { moments[i] / values[i] } else { 0.0 });
        if (&a * &centre - &c).norm_l2() > 1e-8 * c.norm_l2() {
            return None;
        }
        let h = Mat::from_fn(n, n, |i, j| if i == j { instance.d[i] } else { 0.0 });
        let null = right.subcols(rank, n - rank);
        let (d, rotation) = eigen(null.transpose() * &h * null);
        let basis = null * rotation;
        let g = entries(basis.transpose() * (&h * &centre + column(&instance.g)));
        Some(Self { squared_radius: instance.radius.powi(2) - centre.squared_norm_l2(), centre, basis, d, g })
    }

    fn embed(&self, z: &[f64]) -> Vec<f64> {
        entries(&self.centre + &self.basis * column(z))
    }

    /// The stationary point of the Lagrangian for the multiplier `distance - d[pole]`.
    fn point(&self, pole: usize, distance: f64) -> Vec<f64> {
        let entry = |(&d, &g): (&f64, &f64)| if g == 0.0 { 0.0 } else { -g / (d - self.d[pole] + distance) };
        self.d.iter().zip(&self.g).map(entry).collect()
    }

    /// The multipliers and points where the norm, coming down from a pole, first equals the radius.
    fn roots(&self) -> Vec<(f64, Vec<f64>)> {
        let poles: Vec<_> = (0..self.d.len()).filter(|&i| self.g[i] != 0.0).collect();
        let radius = self.squared_radius.sqrt();
        let mut roots = Vec::new();
        for (&pole, side) in poles.iter().flat_map(|pole| [(pole, 1.0), (pole, -1.0)]) {
            let others = poles.iter().map(|&other| side * (self.d[pole] - self.d[other]));
            let reach = others.filter(|&distance| distance > 0.0).fold(2.0 * norm(&self.g) / radius, f64::min);
            let length = |distance: f64| norm(&self.point(pole, side * distance));
            // The norm is convex between poles, so ternary search finds where it is least.
            let (mut low, mut high) = (0.0, reach);
            for _ in 0..90 {
                let third = (high - low) / 3.0;
                (low, high) =
                    if length(low + third) < length(high - third) { (low, high - third) } else { (low + third, high) };
            }
            let (mut near, mut far) = (0.5 * self.g[pole].abs() / radius, low);
            if near < far && length(far) <= radius {
                for _ in 0..70 {
                    let middle = near.sqrt() * far.sqrt();
                    *if length(middle) > radius { &mut near } else { &mut far } = middle;
                }
                roots.push((side * far - self.d[pole], self.point(pole, side * far)));
            }
        }
        roots
    }

    /// For each eigenvalue, the points of the sphere that are stationary if `g` has no component on
    /// its eigenspace. Of a continuum of them, the one deepest in the half-space is included.
    fn singular_points(&self, normal: &[f64]) -> Vec<Vec<f64>> {
        let normal = entries(self.basis.transpose() * column(normal));
        let indices = || 0..self.d.len();
        let mut points = Vec::new();
        for pole in indices() {
            let tied = |i: usize| (self.d[i] - self.d[pole]).abs() <= 1e-12;
            let regular = self.point(pole, 0.0);
            let regular: Vec<_> = indices().map(|i| if tied(i) { 0.0 } else { regular[i] }).collect();
            let room = (self.squared_radius - dot(&regular, &regular)).sqrt();
            let deepest: Vec<_> = indices().map(|i| if tied(i) { -normal[i] } else { 0.0 }).collect();
            for direction in [deepest, indices().map(|i| f64::from(i == pole)).collect()] {
                let step = room / norm(&direction);
                if step.is_finite() {
                    points.push(indices().map(|i| regular[i] + step * direction[i]).collect());
                }
            }
        }
        points
    }

    fn stationary_points(&self, instance: &Instance) -> Vec<Vec<f64>> {
        let origin = vec![0.0; self.d.len()];
        if self.squared_radius.abs() <= 1e-14 * instance.radius.powi(2) {
            return vec![self.embed(&origin)];
        }
        if self.squared_radius < 0.0 {
            return Vec::new();
        }
        let normal = instance.halfspace.as_ref().map_or(&instance.g, |halfspace| &halfspace.0);
        let mut points = self.singular_points(normal);
        points.extend(self.roots().into_iter().map(|root| root.1));
        let newton: Vec<_> =
            self.d.iter().zip(&self.g).map(|(d, g)| if d.abs() < 1e-12 { 0.0 } else { -g / d }).collect();
        if !instance.sphere && dot(&newton, &newton) <= self.squared_radius {
            points.push(newton);
        }
        points.iter().map(|z| self.embed(z)).collect()
    }
}

/// The least objective at a feasible stationary point; `None` if there is none.
pub fn optimum(instance: &Instance) -> Option<f64> {
    let points = |rows: &[_]| Section::new(instance, rows).map_or(Vec::new(), |it| it.stationary_points(instance));
    let mut feasible = points(&instance.equalities);
    if let Some(halfspace @ (normal, offset)) = &instance.halfspace {
        feasible.retain(|y| dot(normal, y) <= offset + 1e-14 * norm(normal) * instance.radius);
        feasible.extend(points(&[&instance.equalities[..], std::slice::from_ref(halfspace)].concat()));
    }
    feasible.iter().map(|y| instance.objective(y)).reduce(f64::min)
}

/// The stationary point on the sphere that comes nearest to being a local, non-global minimiser.
pub struct Local {
    pub objective: f64,
    /// Positive if it is one, negative if it is not, and near 0 if rounding decides.
    pub clearance: f64,
}

pub fn local(instance: &Instance) -> Option<Local> {
    let section = Section::new(instance, &instance.equalities).filter(|section| section.squared_radius > 0.0)?;
    let judge = |(multiplier, z): (f64, Vec<f64>)| {
        let n = z.len();
        let radial = Mat::from_fn(n, n, |i, j| z[i] * z[j] / section.squared_radius);
        let tangent = Mat::<f64>::identity(n, n) - &radial;
        let lagrangian = Mat::from_fn(n, n, |i, j| if i == j { section.d[i] + multiplier } else { 0.0 });
        let curvature = eigen(&tangent * lagrangian * &tangent + radial).0[0];
        let clearance = curvature.min(-multiplier - section.d[0]).min(if instance.sphere { 1.0 } else { multiplier });
        Local { objective: instance.objective(&section.embed(&z)), clearance }
    };
    section.roots().into_iter().map(judge).max_by(|a, b| a.clearance.total_cmp(&b.clearance))
}

/// How far the Lagrangian dual of a half-space problem stays below `optimum`. It is the greatest,
/// over the half-space's multiplier, of a concave function whose values are ball problems.
pub fn duality_gap(instance: &Instance, optimum: f64) -> f64 {
    let (normal, offset) = instance.halfspace.as_ref().unwrap();
    let dual = |multiplier: f64| {
        let g = instance.g.iter().zip(normal).map(|(g, a)| g + multiplier * a).collect();
        self::optimum(&Instance { g, halfspace: None, ..instance.clone() }).unwrap() - multiplier * offset
    };
    let unit = instance.size() / norm(normal).max(1e-9) / instance.radius;
    let (mut low, mut high) = (0.0, unit);
    while high < 1e6 * unit && dual(high) > dual(high / 2.0) {
        high *= 2.0;
    }
    for _ in 0..60 {
        let third = (high - low) / 3.0;
        (low, high) = if dual(low + third) > dual(high - third) { (low, high - third) } else { (low + third, high) };
    }
    optimum - dual(low)
}

/// The real eigenvalues, in descending order, of the pencil of order `2n` of Salahi, Taati and
/// Wolkowicz (2015), written as the standard eigenproblem of `[-H, gg'/radius²; I, -H]`.
pub fn pencil_eigenvalues(instance: &Instance) -> Vec<f64> {
    let (d, g, n) = (&instance.d, &instance.g, instance.d.len());
    let matrix = Mat::from_fn(2 * n, 2 * n, |i, j| match (i < n, j < n) {
        _ if i == j => -d[i % n],
        (true, false) => g[i] * g[j - n] / instance.radius.powi(2),
        _ => f64::from(i == j + n),
    });
    let mut real: Vec<_> = matrix.eigenvalues().unwrap().iter().filter(|z| z.im == 0.0).map(|z| z.re).collect();
    real.sort_by(|a, b| b.total_cmp(a));
    real
}
