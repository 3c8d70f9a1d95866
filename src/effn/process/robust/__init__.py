"""n″ from the robust n′ and the misfit that it leaves. The card is in models/robust_process."""
