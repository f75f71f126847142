//! A safe face for the parts of HiGHS's C interface that the `highs` crate lacks.
//!
//! Every call is sound for the same reasons: `self.pointer()` is a live instance that this thread owns, and each
//! array is as long as the instance's present number of rows or columns, or as the count passed with it.

use std::ffi::{c_char, c_int, c_void};
use std::ptr::{null, null_mut};
use std::slice;

use highs_sys as sys;
use pleach_model::Sparse;

use crate::linear::Linear;

const ERROR: c_int = sys::STATUS_ERROR;
const INTERRUPTS: [c_int; 3] =
    [sys::kHighsCallbackSimplexInterrupt, sys::kHighsCallbackIpmInterrupt, sys::kHighsCallbackMipInterrupt];
const IMPROVING_SOLUTION: c_int = sys::kHighsCallbackMipImprovingSolution;
const CUT_POOL: c_int = sys::kHighsCallbackMipGetCutPool;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    Optimal,
    Infeasible,
    Unbounded,
    ObjectiveBound,
    IterationLimit,
    Interrupted,
    Other,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BasisStatus {
    Lower = sys::kHighsBasisStatusLower as isize,
    Basic = sys::kHighsBasisStatusBasic as isize,
    Upper = sys::kHighsBasisStatusUpper as isize,
    Zero = sys::kHighsBasisStatusZero as isize,
}

pub enum MipEvent<'a> {
    Solution(&'a [f64]),
    Cut { columns: &'a [c_int], values: &'a [f64], lower: f64, upper: f64 },
}

struct Listener<'a> {
    /// Is told the simplex method's iterations, if that is what runs.
    should_stop: &'a mut dyn FnMut(Option<u64>) -> bool,
    on_event: &'a mut dyn FnMut(MipEvent),
}

/// # Safety
/// `pointer` must address `length` values that outlive `'a`, unless `length` is not positive.
unsafe fn view<'a, T>(pointer: *const T, length: c_int) -> &'a [T] {
    // SAFETY: by the caller's promise.
    if length <= 0 || pointer.is_null() { &[] } else { unsafe { slice::from_raw_parts(pointer, length as usize) } }
}

unsafe extern "C" fn callback(
    kind: c_int,
    _message: *const c_char,
    output: *const sys::HighsCallbackDataOut,
    input: *mut sys::HighsCallbackDataIn,
    listener: *mut c_void,
) {
    // SAFETY: `run_with` passes its listener, which lives through the run, and a one-threaded run makes one
    // call at a time. HiGHS fills the fields that belong to `kind`, with the lengths that it states.
    unsafe {
        let (listener, output) = (&mut *listener.cast::<Listener>(), &*output);
        if kind == IMPROVING_SOLUTION {
            (listener.on_event)(MipEvent::Solution(view(output.mip_solution, output.mip_solution_size)));
        } else if kind == CUT_POOL && output.cutpool_num_cut > 0 {
            let count = output.cutpool_num_cut;
            let (lower, upper) = (view(output.cutpool_lower, count), view(output.cutpool_upper, count));
            let columns = view(output.cutpool_index, output.cutpool_num_nz);
            let values = view(output.cutpool_value, output.cutpool_num_nz);
            for (cut, ends) in view(output.cutpool_start, count + 1).windows(2).enumerate() {
                let range = ends[0] as usize..ends[1] as usize;
                let (columns, values) = (&columns[range.clone()], &values[range]);
                (listener.on_event)(MipEvent::Cut { columns, values, lower: lower[cut], upper: upper[cut] });
            }
        } else if INTERRUPTS.contains(&kind) {
            let pivots =
                (kind == sys::kHighsCallbackSimplexInterrupt).then_some(output.simplex_iteration_count.max(0) as u64);
            (*input).user_interrupt = c_int::from((listener.should_stop)(pivots));
        }
    }
}

/// One quiet, one-threaded instance. It stays on the thread that made it.
pub struct Highs(highs::Model);

impl Default for Highs {
    fn default() -> Self {
        Self::new()
    }
}

impl Highs {
    pub fn new() -> Self {
        let mut highs = Self(highs::Model::new(highs::ColProblem::default()));
        highs.set("threads", 1);
        highs
    }

    fn pointer(&self) -> *mut c_void {
        self.0.as_ptr().cast_mut()
    }

    pub fn set(&mut self, option: &str, value: impl highs::HighsOptionValue) {
        self.0.set_option(option, value);
    }

    pub fn num_cols(&self) -> usize {
        self.0.num_cols()
    }

    pub fn num_rows(&self) -> usize {
        self.0.num_rows()
    }

    /// Replaces the model. False if HiGHS refuses it.
    pub fn pass(&mut self, linear: &Linear) -> bool {
        let (starts, columns, values) = linear.matrix.parts();
        let (num_cols, num_rows) = (linear.cost.len(), linear.matrix.lines());
        assert_eq!([linear.lower.len(), linear.upper.len(), linear.integer.len()], [num_cols; 3]);
        assert_eq!([linear.row_lower.len(), linear.row_upper.len()], [num_rows; 2]);
        let integrality: Vec<c_int> = linear.integer.iter().map(|&integer| c_int::from(integer)).collect();
        // SAFETY: see the module's note; the lengths are asserted above, and indices are below 2³¹.
        ERROR
            != unsafe {
                sys::Highs_passMip(
                    self.pointer(),
                    num_cols as c_int,
                    num_rows as c_int,
                    values.len() as c_int,
                    sys::MATRIX_FORMAT_ROW_WISE,
                    sys::OBJECTIVE_SENSE_MINIMIZE,
                    linear.offset,
                    linear.cost.as_ptr(),
                    linear.lower.as_ptr(),
                    linear.upper.as_ptr(),
                    linear.row_lower.as_ptr(),
                    linear.row_upper.as_ptr(),
                    starts.as_ptr().cast(),
                    columns.as_ptr().cast(),
                    values.as_ptr(),
                    if linear.integer.contains(&true) { integrality.as_ptr() } else { null() },
                )
            }
    }

    pub fn set_bounds(&mut self, columns: &[c_int], lower: &[f64], upper: &[f64]) -> bool {
        assert_eq!([lower.len(), upper.len()], [columns.len(); 2]);
        let count = columns.len() as c_int;
        // SAFETY: see the module's note.
        ERROR
            != unsafe {
                sys::Highs_changeColsBoundsBySet(
                    self.pointer(),
                    count,
                    columns.as_ptr(),
                    lower.as_ptr(),
                    upper.as_ptr(),
                )
            }
    }

    pub fn add_row(&mut self, columns: &[u32], values: &[f64], lower: f64, upper: f64) -> bool {
        assert_eq!(columns.len(), values.len());
        let count = columns.len() as c_int;
        // SAFETY: see the module's note.
        ERROR
            != unsafe {
                sys::Highs_addRow(self.pointer(), lower, upper, count, columns.as_ptr().cast(), values.as_ptr())
            }
    }

    /// Adds columns that are at least zero and have a line of `matrix` each.
    pub fn add_columns(&mut self, costs: &[f64], matrix: &Sparse) {
        assert_eq!(costs.len(), matrix.lines());
        let (starts, rows, values) = matrix.parts();
        let (lower, upper) = (vec![0.0; costs.len()], vec![f64::INFINITY; costs.len()]);
        // SAFETY: see the module's note; the lengths are asserted above, and HiGHS checks the rows.
        let status = unsafe {
            sys::Highs_addCols(
                self.pointer(),
                costs.len() as c_int,
                costs.as_ptr(),
                lower.as_ptr(),
                upper.as_ptr(),
                rows.len() as c_int,
                starts.as_ptr().cast(),
                rows.as_ptr().cast(),
                values.as_ptr(),
            )
        };
        assert_ne!(status, ERROR, "HiGHS refused a column");
    }

    pub fn delete_columns(&mut self, is_deleted: &[bool]) {
        assert_eq!(is_deleted.len(), self.num_cols());
        let mut mask: Vec<c_int> = is_deleted.iter().map(|&is| c_int::from(is)).collect();
        // SAFETY: see the module's note.
        unsafe { sys::Highs_deleteColsByMask(self.pointer(), mask.as_mut_ptr()) };
    }

    pub fn set_row_limits(&mut self, lower: &[f64], upper: &[f64]) {
        assert_eq!([lower.len(), upper.len()], [self.num_rows(); 2]);
        let last = self.num_rows() as c_int - 1;
        // SAFETY: see the module's note.
        unsafe { sys::Highs_changeRowsBoundsByRange(self.pointer(), 0, last, lower.as_ptr(), upper.as_ptr()) };
    }

    pub fn truncate_rows(&mut self, num_rows: usize) {
        if num_rows < self.num_rows() {
            // SAFETY: see the module's note.
            unsafe { sys::Highs_deleteRowsByRange(self.pointer(), num_rows as c_int, self.num_rows() as c_int - 1) };
        }
    }

    pub fn run(&mut self, should_stop: &dyn Fn() -> bool) -> Outcome {
        self.run_listening(should_stop, &mut |_| {})
    }

    pub fn run_listening(&mut self, should_stop: &dyn Fn() -> bool, on_event: &mut dyn FnMut(MipEvent)) -> Outcome {
        self.run_with(Listener { should_stop: &mut |_| should_stop(), on_event })
    }

    /// Tells `should_stop` the iterations of the simplex method so far.
    pub fn run_counting(&mut self, should_stop: &mut dyn FnMut(u64) -> bool) -> Outcome {
        self.run_with(Listener { should_stop: &mut |pivots| should_stop(pivots.unwrap_or(0)), on_event: &mut |_| {} })
    }

    fn run_with(&mut self, mut listener: Listener) -> Outcome {
        // SAFETY: see the module's note. The callback is removed before the listener goes.
        let (status, model_status) = unsafe {
            sys::Highs_setCallback(self.pointer(), Some(callback), (&raw mut listener).cast());
            for kind in INTERRUPTS.into_iter().chain([IMPROVING_SOLUTION, CUT_POOL]) {
                sys::Highs_startCallback(self.pointer(), kind);
            }
            let status = sys::Highs_run(self.pointer());
            for kind in INTERRUPTS.into_iter().chain([IMPROVING_SOLUTION, CUT_POOL]) {
                sys::Highs_stopCallback(self.pointer(), kind);
            }
            (status, sys::Highs_getModelStatus(self.pointer()))
        };
        match model_status {
            _ if status == ERROR => Outcome::Other,
            sys::MODEL_STATUS_OPTIMAL => Outcome::Optimal,
            sys::MODEL_STATUS_INFEASIBLE => Outcome::Infeasible,
            sys::MODEL_STATUS_UNBOUNDED => Outcome::Unbounded,
            sys::MODEL_STATUS_OBJECTIVE_BOUND => Outcome::ObjectiveBound,
            sys::MODEL_STATUS_REACHED_ITERATION_LIMIT => Outcome::IterationLimit,
            sys::kHighsModelStatusInterrupt => Outcome::Interrupted,
            _ => Outcome::Other,
        }
    }

    /// What a simplex run of this many pivots is taken to cost, since HiGHS does not count its work.
    pub fn work(&self, pivots: u64, nonzeros: usize) -> u64 {
        let (rows, columns, nonzeros) = (self.num_rows() as u64, self.num_cols() as u64, nonzeros as u64);
        30_000 + 40 * (rows + columns) + 4 * nonzeros + pivots * (2000 + 6 * rows + columns + nonzeros / 4)
    }

    pub fn iterations(&self) -> u64 {
        let mut count = 0;
        // SAFETY: see the module's note.
        unsafe { sys::Highs_getIntInfoValue(self.pointer(), c"simplex_iteration_count".as_ptr(), &mut count) };
        count.max(0) as u64
    }

    /// Writes the column values and the row duals.
    pub fn solution(&self, values: &mut Vec<f64>, duals: &mut Vec<f64>) {
        values.resize(self.num_cols(), 0.0);
        duals.resize(self.num_rows(), 0.0);
        // SAFETY: see the module's note. Null arrays are skipped.
        unsafe {
            sys::Highs_getSolution(self.pointer(), values.as_mut_ptr(), null_mut(), null_mut(), duals.as_mut_ptr())
        };
    }

    pub fn dual_ray(&mut self) -> Option<Vec<f64>> {
        let (mut found, mut ray) = (0, vec![0.0; self.num_rows()]);
        // SAFETY: see the module's note.
        let status = unsafe { sys::Highs_getDualRay(self.pointer(), &mut found, ray.as_mut_ptr()) };
        (status != ERROR && found != 0).then_some(ray)
    }

    pub fn primal_ray(&mut self) -> Option<Vec<f64>> {
        let (mut found, mut ray) = (0, vec![0.0; self.num_cols()]);
        // SAFETY: see the module's note.
        let status = unsafe { sys::Highs_getPrimalRay(self.pointer(), &mut found, ray.as_mut_ptr()) };
        (status != ERROR && found != 0).then_some(ray)
    }

    /// The status of each column, then of each row.
    pub fn basis(&self) -> Vec<BasisStatus> {
        let mut codes = vec![0; self.num_cols() + self.num_rows()];
        let (columns, rows) = codes.split_at_mut(self.num_cols());
        // SAFETY: see the module's note.
        unsafe { sys::Highs_getBasis(self.pointer(), columns.as_mut_ptr(), rows.as_mut_ptr()) };
        let known = [BasisStatus::Lower, BasisStatus::Basic, BasisStatus::Upper];
        codes.into_iter().map(|code| known.get(code as usize).copied().unwrap_or(BasisStatus::Zero)).collect()
    }

    /// Takes statuses as [`Self::basis`] gives them. HiGHS repairs a basis that is singular or not square.
    pub fn set_basis(&mut self, statuses: &[BasisStatus]) {
        assert_eq!(statuses.len(), self.num_cols() + self.num_rows());
        let codes: Vec<c_int> = statuses.iter().map(|&status| status as c_int).collect();
        // SAFETY: see the module's note.
        unsafe { sys::Highs_setBasis(self.pointer(), codes.as_ptr(), codes[self.num_cols()..].as_ptr()) };
    }

    /// The row of the basis inverse that belongs to a basic column.
    pub fn inverse_row(&mut self, column: usize) -> Option<Vec<f64>> {
        let (mut basic, mut row) = (vec![0; self.num_rows()], vec![0.0; self.num_rows()]);
        // SAFETY: see the module's note. Without index arrays the row is written densely.
        unsafe {
            (sys::Highs_getBasicVariables(self.pointer(), basic.as_mut_ptr()) != ERROR).then_some(())?;
            let place = basic.iter().position(|&variable| variable == column as c_int)? as c_int;
            (sys::Highs_getBasisInverseRow(self.pointer(), place, row.as_mut_ptr(), null_mut(), null_mut()) != ERROR)
                .then_some(row)
        }
    }

    /// The presolved model. `None` if presolve failed or found no optimum possible.
    pub fn presolve(&mut self) -> Option<Linear> {
        // SAFETY: see the module's note; here the arrays have the presolved model's sizes.
        unsafe {
            let no_optimum = sys::MODEL_STATUS_INFEASIBLE..=sys::MODEL_STATUS_UNBOUNDED;
            if sys::Highs_presolve(self.pointer()) != sys::STATUS_OK
                || no_optimum.contains(&sys::Highs_getModelStatus(self.pointer()))
            {
                return None;
            }
            let mut num_cols = sys::Highs_getPresolvedNumCol(self.pointer());
            let mut num_rows = sys::Highs_getPresolvedNumRow(self.pointer());
            let mut nonzeros = sys::Highs_getPresolvedNumNz(self.pointer());
            let floats = |count: c_int| vec![0.0; count as usize];
            let mut linear = Linear {
                cost: floats(num_cols),
                lower: floats(num_cols),
                upper: floats(num_cols),
                row_lower: floats(num_rows),
                row_upper: floats(num_rows),
                ..Linear::default()
            };
            let (mut starts, mut columns) = (vec![0u32; num_rows as usize + 1], vec![0u32; nonzeros as usize]);
            let (mut values, mut integrality, mut sense) = (floats(nonzeros), vec![0; num_cols as usize], 0);
            let status = sys::Highs_getPresolvedLp(
                self.pointer(),
                sys::MATRIX_FORMAT_ROW_WISE,
                &mut num_cols,
                &mut num_rows,
                &mut nonzeros,
                &mut sense,
                &mut linear.offset,
                linear.cost.as_mut_ptr(),
                linear.lower.as_mut_ptr(),
                linear.upper.as_mut_ptr(),
                linear.row_lower.as_mut_ptr(),
                linear.row_upper.as_mut_ptr(),
                starts.as_mut_ptr().cast(),
                columns.as_mut_ptr().cast(),
                values.as_mut_ptr(),
                integrality.as_mut_ptr(),
            );
            starts[num_rows as usize] = nonzeros as u32;
            linear.matrix = Sparse::from_parts(starts, columns, values)?;
            linear.integer = integrality.into_iter().map(|kind| kind != 0).collect();
            (status != ERROR && sense == sys::OBJECTIVE_SENSE_MINIMIZE).then_some(linear)
        }
    }

    /// The point of the passed model that stands for a point of the presolved one.
    pub fn postsolve(&mut self, values: &[f64]) -> Option<Vec<f64>> {
        // SAFETY: see the module's note; the length is checked first.
        unsafe {
            if values.len() != sys::Highs_getPresolvedNumCol(self.pointer()) as usize
                || sys::Highs_postsolve(self.pointer(), values.as_ptr(), null(), null()) == ERROR
            {
                return None;
            }
        }
        // A postsolve that HiGHS declines to run gives the same warning as one that works, but writes no values.
        let mut original = vec![f64::NAN; self.num_cols()];
        self.solution(&mut original, &mut Vec::new());
        original.iter().all(|value| value.is_finite()).then_some(original)
    }
}

/// Ends the process without running HiGHS's static destructors, which an abandoned solve may still rely on.
pub fn exit_at_once(code: i32) -> ! {
    // SAFETY: this is the POSIX signature, and the call has no preconditions.
    unsafe extern "C" {
        safe fn _exit(code: c_int) -> !;
    }
    _exit(code)
}
