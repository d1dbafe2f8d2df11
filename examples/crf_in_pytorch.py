"""A linear-chain conditional random field that trains in PyTorch, which this example needs.

The tags follow a cycle, and each word hints at its tag. Half of the hints are noise, so a tagger must learn
the transitions to do well.

Output:

the gradient matches finite differences: True
epoch 0: loss 16.6
epoch 20: loss 0.3
epoch 40: loss 0.1
right on new sentences: 83%
right by the words alone: 61%
"""

import numpy as np
import torch

from semiring import LogSumExp, MaxPlus, Trellis

TAGS, SENTENCES, WORDS = 4, 30, 12
LENGTHS = [WORDS] * SENTENCES


class LogPartition(torch.autograd.Function):
    """For each sentence, the logarithm of the total weight of all its taggings."""

    @staticmethod
    def forward(ctx, start, transitions, weights, lengths):
        ctx.save_for_backward(start, transitions, weights)
        arrays = (factor.detach().numpy() for factor in (start, transitions, weights))
        ctx.trellis, ctx.lengths = Trellis(*arrays, semiring=LogSumExp(), lengths=lengths), lengths
        return torch.from_numpy(ctx.trellis.value.to_numpy())

    @staticmethod
    def backward(ctx, upstream):
        # The gradient by a factor is the expected number of its uses: exp(derivative + factor - value).
        start, transitions, weights = ctx.saved_tensors
        by = {name: torch.tensor(np.asarray(table)) for name, table in ctx.trellis.derivatives().items()}
        value = torch.from_numpy(ctx.trellis.value.to_numpy())
        sentence = torch.repeat_interleave(torch.tensor(ctx.lengths))
        return (
            upstream @ (by["start"] + start - value[:, None]).exp(),
            torch.tensordot(upstream, (by["transitions"] + transitions - value[:, None, None]).exp(), 1),
            upstream[sentence, None] * (by["weights"] + weights - value[sentence, None]).exp(),
            None,
        )


def corpus(random):
    tags = (random.integers(TAGS, size=(SENTENCES, 1)) + np.arange(WORDS)) % TAGS
    words = np.where(random.random(tags.shape) < 0.5, tags, random.integers(TAGS, size=tags.shape))
    return torch.from_numpy(words), torch.from_numpy(tags)


random = np.random.default_rng(0)
shapes = TAGS, (TAGS, TAGS), (TAGS, TAGS)
start, transitions, emissions = (
    torch.zeros(shape, dtype=torch.float64, requires_grad=True) for shape in shapes
)

trial = [
    torch.tensor(random.normal(size=shape), requires_grad=True) for shape in (TAGS, (TAGS, TAGS), (5, TAGS))
]
print(
    "the gradient matches finite differences:", torch.autograd.gradcheck(LogPartition.apply, (*trial, [3, 2]))
)

words, tags = corpus(random)
optimiser = torch.optim.Adam([start, transitions, emissions], lr=0.2)
for epoch in range(41):
    score = start[tags[:, 0]] + transitions[tags[:, :-1], tags[:, 1:]].sum(1) + emissions[words, tags].sum(1)
    loss = (LogPartition.apply(start, transitions, emissions[words.ravel()], LENGTHS) - score).mean()
    optimiser.zero_grad()
    loss.backward()
    optimiser.step()
    if epoch % 20 == 0:
        print(f"epoch {epoch}: loss {loss.item():.1f}")

words, tags = corpus(random)
learned = (factor.detach().numpy() for factor in (start, transitions, emissions[words.ravel()]))
tagged = Trellis(*learned, semiring=MaxPlus(), lengths=LENGTHS).best()
print(f"right on new sentences: {np.mean(tagged == tags.numpy().ravel()):.0%}")
print(f"right by the words alone: {np.mean(words.numpy() == tags.numpy()):.0%}")
