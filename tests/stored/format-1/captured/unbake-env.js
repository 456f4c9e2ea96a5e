globalThis.__unbake_87b04e_={"env":{"VITE_API":"https://built.test/v1","VITE_COUNT":"3"},"prefix":"/","base":"/"};
