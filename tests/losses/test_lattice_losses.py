from itertools import combinations_with_replacement

import numpy as np
import pytest
import torch
import torchaudio

from asrtk.losses import rnnt_loss
from asrtk.losses.consistency import label_distributions
from asrtk.losses.lattice import Lattice, aligned_frames, band_windows, full_windows
from asrtk.losses.tensor_paths import forward_backward_on_device
from asrtk.losses.transducer import alignment_loss, arc_log_probs, cell_indices, lattice_loss, with_bypasses

VOCAB, FRAME_MS = 4, 30


class Case:
    """A tiny batch with repeated labels, empty transcripts, and spans shorter than a frame."""

    def __init__(self, seed):
        rng = np.random.default_rng(seed)
        self.frames, self.labels = rng.integers(1, 7, size=3).tolist(), rng.integers(0, 5, size=3).tolist()
        self.logits = torch.tensor(
            2 * rng.normal(size=(3, max(self.frames), max(self.labels) + 1, VOCAB)), requires_grad=True
        )
        self.targets = torch.tensor(rng.integers(1, VOCAB, size=(3, max(self.labels))))
        edges = [
            np.sort(rng.integers(3 * t + 1, size=u + 1)) * 10.0 for t, u in zip(self.frames, self.labels, strict=True)
        ]
        self.spans = [np.stack([edge[:-1], edge[1:]], axis=1) for edge in edges]
        self.margins = rng.choice([0, 30, 60], size=2)

    def windows(self, banded):
        if banded:
            return [band_windows(s, t, FRAME_MS, *self.margins) for s, t in zip(self.spans, self.frames, strict=True)]
        return [full_windows(u, t) for u, t in zip(self.labels, self.frames, strict=True)]

    def arcs(self, logits, banded):
        lattice = Lattice.within(self.windows(banded), self.frames)
        log_probs = logits[cell_indices(lattice, logits.device)].log_softmax(dim=1)
        return arc_log_probs(log_probs, lattice, self.targets, 0), lattice

    def paths(self, b, banded):
        """Every path of one utterance: the frame of each label, its log probability, and its cells."""
        log_probs, windows = self.logits[b].log_softmax(dim=2), self.windows(banded)[b]
        for times in combinations_with_replacement(range(self.frames[b]), self.labels[b]):
            if all(first <= t <= last for t, (first, last) in zip(times, windows, strict=True)):
                steps = [(t, u, self.targets[b, u]) for u, t in enumerate(times)]
                steps += [(t, sum(time <= t for time in times), 0) for t in range(self.frames[b])]
                yield times, sum(log_probs[step] for step in steps), {(b, t, u) for t, u, _ in steps}


def assert_same_value_and_gradient(ours, theirs, logits, **tolerances):
    torch.testing.assert_close(ours, theirs, **tolerances)
    weights = torch.arange(1, ours.numel() + 1).reshape(ours.shape)
    gradients = (torch.autograd.grad((loss * weights).sum(), logits)[0] for loss in (ours, theirs))
    torch.testing.assert_close(*gradients, **tolerances)


@pytest.mark.parametrize("banded", [False, True])
@pytest.mark.parametrize("seed", range(25))
def test_the_loss_is_the_sum_over_the_allowed_paths(seed, banded):
    case = Case(seed)
    arcs, lattice = case.arcs(case.logits, banded)
    losses, posteriors = lattice_loss(arcs, lattice)
    paths = [list(case.paths(b, banded)) for b in range(3)]
    expected = torch.stack([-torch.stack([score for _, score, _ in own]).logsumexp(dim=0) for own in paths])
    cells = list(zip(lattice.utterance, lattice.frame, lattice.position, strict=True))
    assert sorted(cells) == sorted(set().union(*(visited for own in paths for _, _, visited in own)))
    for (b, t, u), found in zip(cells, posteriors[:, 1].tolist(), strict=True):
        through = [(score + expected[b]).exp().item() for times, score, _ in paths[b] if times[u : u + 1] == (t,)]
        assert found == pytest.approx(sum(through), abs=1e-9)
    assert_same_value_and_gradient(losses, expected, case.logits)


@pytest.mark.parametrize("banded", [False, True])
@pytest.mark.parametrize("seed", range(15))
def test_the_alignment_loss_matches_a_triple_loop(seed, banded):
    case = Case(seed)
    probs, expected = case.logits.softmax(dim=3), 0 * case.logits.sum()
    for b in range(3):
        for t in range(case.frames[b]):
            for u, (start, end) in enumerate(case.spans[b]):
                if start <= t * FRAME_MS < end:
                    expected = expected - (1 - probs[b, t, u, 0].item()) * probs[b, t, u, case.targets[b, u]].log()
    arcs, lattice = case.arcs(case.logits, banded)
    is_aligned = torch.from_numpy(lattice.cells_in([aligned_frames(spans, FRAME_MS) for spans in case.spans]))
    assert_same_value_and_gradient(alignment_loss(arcs, is_aligned).sum(), expected, case.logits)


@pytest.mark.parametrize("banded", [False, True])
def test_gradcheck(banded):
    case = Case(1)
    assert torch.autograd.gradcheck(lambda logits: lattice_loss(*case.arcs(logits, banded))[0], case.logits)


def test_a_window_reaches_the_set_time_to_each_side():
    spans = np.array([[0, 100], [100, 100], [100, 310], [310, 400]])
    assert band_windows(spans, 14, FRAME_MS, 60, 30).tolist() == [[0, 4], [2, 4], [2, 11], [9, 13]]
    assert band_windows(spans, 14, FRAME_MS, 0, 0).tolist() == [[0, 3], [4, 4], [4, 10], [11, 13]]
    assert band_windows(spans, 14, FRAME_MS, 1e6, 1e6).tolist() == full_windows(4, 14).tolist()


def test_windows_out_of_order_are_refused():
    with pytest.raises(ValueError, match="no path"):
        Lattice.within([np.array([[3, 4], [0, 1]])], [5])


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"blank": 0, "reduction": "sum"},
        {"blank": 0, "reduction": "none"},
        {"clamp": 0.1, "reduction": "none"},
        {"fused_log_softmax": False},
    ],
)
def test_rnnt_loss_matches_torchaudio(options):
    torch.manual_seed(0)
    logits = torch.randn(3, 40, 13, 20, requires_grad=True)
    rest = torch.randint(1, 19, (3, 12)).int(), torch.tensor([40, 25, 3]).int(), torch.tensor([7, 12, 9]).int()

    def loss(function):
        return function(
            logits * 1 if options.get("fused_log_softmax", True) else logits.log_softmax(3), *rest, **options
        )

    assert_same_value_and_gradient(loss(rnnt_loss), loss(torchaudio.functional.rnnt_loss), logits, atol=2e-4, rtol=1e-4)


def test_rnnt_loss_ignores_its_padding_and_checks_lengths():
    logits, targets = torch.randn(1, 4, 3, 5), torch.tensor([[2, -1]])
    tight = rnnt_loss(logits[:, :3, :2], targets[:, :1], torch.tensor([3]), torch.tensor([1]), blank=0)
    logits[:, 3:] = logits[:, :, 2:] = torch.nan
    assert rnnt_loss(logits, targets, torch.tensor([3]), torch.tensor([1]), blank=0) == tight
    with pytest.raises(ValueError, match="logit_lengths"):
        rnnt_loss(logits, targets, torch.tensor([5]), torch.tensor([1]))


@pytest.mark.parametrize("banded", [False, True])
@pytest.mark.parametrize("seed", range(8))
def test_a_labels_distribution_is_its_mean_over_the_paths(seed, banded):
    case = Case(seed)
    arcs, lattice = case.arcs(case.logits, banded)
    log_probs = case.logits[cell_indices(lattice, arcs.device)].log_softmax(dim=1)
    found, expected = label_distributions(log_probs, lattice_loss(arcs, lattice)[1][:, 1], lattice), []
    for b in range(3):
        times, scores, _ = zip(*case.paths(b, banded), strict=True)
        shares = torch.stack(scores).detach().softmax(dim=0)
        for u in range(case.labels[b]):
            mean = sum(
                share * case.logits[b, path[u], u].softmax(dim=0) for share, path in zip(shares, times, strict=True)
            )
            torch.testing.assert_close(found[b, u], mean)
            expected.append(mean.square().sum())
    assert found.sum().item() == pytest.approx(sum(case.labels))  # each label's posteriors sum to 1 over the frames
    assert_same_value_and_gradient(found.square().sum(), sum(expected), case.logits)


@pytest.mark.parametrize("banded", [False, True])
def test_the_tensor_path_agrees_with_the_compiled_one(banded):
    for seed in range(40):
        case = Case(seed)
        arcs, lattice = case.arcs(case.logits, banded)
        (losses, expected), (totals, posteriors) = (
            lattice_loss(arcs, lattice),
            forward_backward_on_device(arcs, lattice),
        )
        torch.testing.assert_close((-totals, posteriors), (losses.detach(), expected))


def test_off_the_cpu_the_lattice_stays_on_its_device():
    case = Case(0)
    arcs, lattice = case.arcs(case.logits, banded=True)
    arcs = arcs.detach().to("meta").requires_grad_()  # it holds no values, so any read of them fails
    assert torch.autograd.grad(lattice_loss(arcs, lattice)[0].sum(), arcs)[0].is_meta


def test_bypasses_add_the_paths_that_pass_over_speech_and_over_text():
    chances = torch.tensor([[0.5, 0.25], [1e-9, 0.9], [0.9, 1e-9]], dtype=torch.float64)
    blank, label = chances.T
    expected = torch.stack([blank + 0.02 * (1 - blank), label + 0.01 * blank], dim=1)
    torch.testing.assert_close(with_bypasses(chances.log(), 0.02, 0.01).exp(), expected)
    assert torch.equal(with_bypasses(chances.log(), 0, 0), chances.log())
