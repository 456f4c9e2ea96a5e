<script>
  import { onMount } from "svelte";
  let text = $state("");
  onMount(() => void (text = import.meta.env.VITE_NAME));
</script>

<main>{import.meta.env.VITE_NAME}</main>
<footer data-ready={text ? "" : undefined}>{text}</footer>
