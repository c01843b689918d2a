"""Embed sentences with all-MiniLM-L6-v2."""

import numpy as np
import onnxruntime
from huggingface_hub import hf_hub_download
from numpy.typing import NDArray
from tokenizers import Tokenizer

from bench.progress import say

MODEL = "Xenova/all-MiniLM-L6-v2"
WEIGHTS = "onnx/model_quantized.onnx"
DIMENSIONS = 384
MAX_TOKENS = 256
BATCH_TOKENS = 512


def embed(sentences: list[str]) -> NDArray[np.float32]:
    """Return one unit vector a sentence: the mean of its tokens' last hidden states."""
    tokenizer = Tokenizer.from_file(hf_hub_download(MODEL, "tokenizer.json"))
    tokenizer.no_padding()
    tokenizer.enable_truncation(MAX_TOKENS)
    tokens = [encoding.ids for encoding in tokenizer.encode_batch(sentences)]
    lengths = np.array([len(ids) for ids in tokens])

    options = onnxruntime.SessionOptions()
    options.add_session_config_entry("session.intra_op.allow_spinning", "0")
    session = onnxruntime.InferenceSession(hf_hub_download(MODEL, WEIGHTS), options)

    vectors = np.empty((len(sentences), DIMENSIONS), np.float32)
    # A batch holds sentences of one length, so that none is padded.
    for step, length in enumerate(np.unique(lengths)):
        if step % 10 == 0:
            say(f"embedded {(lengths < length).sum():,} of {len(sentences):,} sentences")
        rows = np.flatnonzero(lengths == length)
        for batch in np.array_split(rows, -(-len(rows) * length // BATCH_TOKENS)):
            ids = np.array([tokens[row] for row in batch], np.int64)
            inputs = {
                "input_ids": ids,
                "attention_mask": np.ones_like(ids),
                "token_type_ids": np.zeros_like(ids),
            }
            vectors[batch] = session.run(None, inputs)[0].mean(axis=1)
    vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
    return vectors
