import smartpy as sp


@sp.module
def main():
    @sp.effects(with_storage="read-write")
    def reset(start):
        self.data.count = 0
        return start + 1

    class Counter(sp.Contract):
        def __init__(self):
            self.data.count = reset(4)

        @sp.entrypoint
        def bump(self):
            self.data.count += 1
