"""Map versions: publishing them and reading them."""
