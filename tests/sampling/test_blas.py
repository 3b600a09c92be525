"""BLAS gets its threads back."""

from threadpoolctl import threadpool_limits

from erlangsurv._sampling.blas import _libraries, one_blas_thread


def test_of_two_fits_that_overlap_the_last_restores_the_threads():
    def threads():
        return {library["num_threads"] for library in _libraries().select(user_api="blas").info()}

    first, second = one_blas_thread(), one_blas_thread()
    with threadpool_limits(2):
        before = threads()
        first.__enter__()
        with second:
            first.__exit__(None, None, None)
            assert threads() <= {1}
        assert threads() == before
