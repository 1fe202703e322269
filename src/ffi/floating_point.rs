//! The processor's floating-point state: traps, rounding, flush-to-zero and the exception flags.
//!
//! Rust code assumes the default modes, and the methods compute with infinities and NaN. A host may
//! trap on those, or read the flags that they raise, so each call sets the host's state aside.

pub(super) use register::State;

/// Installs the default modes, and returns the host's state.
pub(super) fn set_aside() -> State {
    let hosts = register::read();
    install(hosts, register::with_default_modes(hosts));
    hosts
}

pub(super) fn restore(hosts: State) {
    install(register::read(), hosts);
}

fn install(current: State, wanted: State) {
    // A write stalls the pipeline, and most hosts need none.
    if wanted != current {
        register::write(wanted);
    }
}

#[cfg(target_arch = "x86_64")]
mod register {
    use std::arch::asm;

    /// MXCSR.
    pub type State = u32;

    pub fn with_default_modes(state: State) -> State {
        const FLAGS: State = 0x3f;
        const ALL_TRAPS_MASKED: State = 0x1f80;
        state & FLAGS | ALL_TRAPS_MASKED
    }

    pub fn read() -> State {
        let mut state = 0;
        // SAFETY: it writes four bytes to `state`.
        unsafe { asm!("stmxcsr [{}]", in(reg) &raw mut state, options(nostack)) };
        state
    }

    pub fn write(state: State) {
        // SAFETY: the value is valid, and modes other than the default are installed only for the host's code.
        unsafe { asm!("ldmxcsr [{}]", in(reg) &raw const state, options(nostack)) };
    }
}

#[cfg(target_arch = "aarch64")]
mod register {
    use std::arch::asm;

    /// FPCR, which has the modes, and FPSR, which has the flags.
    pub type State = (u64, u64);

    pub fn with_default_modes((_, flags): State) -> State {
        (0, flags)
    }

    pub fn read() -> State {
        let (modes, flags);
        // SAFETY: it only reads the two registers.
        unsafe { asm!("mrs {}, fpcr", "mrs {}, fpsr", out(reg) modes, out(reg) flags, options(nostack)) };
        (modes, flags)
    }

    pub fn write((modes, flags): State) {
        // SAFETY: the values are valid, and modes other than the default are installed only for the host's code.
        unsafe { asm!("msr fpcr, {}", "msr fpsr, {}", in(reg) modes, in(reg) flags, options(nostack)) };
    }
}

/// Elsewhere the host must call with the default modes.
#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
mod register {
    #[derive(Clone, Copy, PartialEq)]
    pub struct State;

    pub fn with_default_modes(state: State) -> State {
        state
    }

    pub fn read() -> State {
        State
    }

    pub fn write(_: State) {}
}
