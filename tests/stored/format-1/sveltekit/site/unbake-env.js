globalThis.__unbake_87b04e_={"env":{"VITE_NAME":"built"},"prefix":"/","base":""};
