"""Kron reduction by islands."""

import numpy as np
import pytest
from scipy import sparse

from gridbrace.network.ieee33 import ieee33
from gridbrace.physics.circuit import admittance_matrix
from gridbrace.physics.equivalent.kron import eliminate


def test_elimination_against_the_dense_formula():
    """With loops, and with a phase shift that makes the matrix unsymmetric."""
    admittance, kept = admittance_matrix(ieee33()).toarray(), np.array([0, 5, 17, 24, 32])
    for a, b, turn in ((7, 20, 1), (12, 28, np.exp(0.3j))):
        admittance[np.ix_([a, b], [a, b])] += (8 - 5j) * np.array([[1, -turn], [-1 / turn, 1]])
    others = np.setdiff1d(np.arange(33), kept)
    inverse = np.linalg.inv(admittance[np.ix_(others, others)])
    voltages, currents = (
        -inverse @ admittance[np.ix_(others, kept)],
        -admittance[np.ix_(kept, others)] @ inverse,
    )

    reduced = eliminate(sparse.csr_array(admittance), kept)
    expected = admittance[np.ix_(kept, kept)] + admittance[np.ix_(kept, others)] @ voltages
    assert reduced.admittance.toarray() == pytest.approx(expected, abs=1e-8)
    assert reduced.voltage_shares.toarray()[others] == pytest.approx(voltages, abs=1e-10)
    assert reduced.current_shares.toarray()[others] == pytest.approx(currents.T, abs=1e-10)
