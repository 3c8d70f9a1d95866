"""What a reader has to tell its user."""

from dataclasses import dataclass, field


@dataclass
class Notes:
    """Sentences in the order they arose. Those in `warnings` may change the answer."""

    sentences: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def add(self, *sentences: str) -> None:
        self.sentences.extend(sentences)

    def warn(self, sentence: str) -> None:
        self.add(sentence)
        self.warnings.append(sentence)
